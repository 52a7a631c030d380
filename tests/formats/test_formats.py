"""What each format's specification allows beyond the plain files that the property tests write."""

import json

import networkx as nx
import pytest
import topohub

from tests.formats.reading import links, read, read_noting, refusal


def roles(graph):
    return {node: role for node, role in graph.nodes(data="role") if role}


def test_gml_may_repeat_labels_and_links():
    graph = read("""Creator "x" # a comment
        graph [ name "R&amp;D" node [ id 0 label "None" Longitude 4 Latitude 50.5 ]
        node [ id 1 label "None" graphics [ x 1 y 2 ] ]
        edge [ source 0 target 1 q 1.E-18 ] edge [ source 0 target 1 q "0.5" ] ]""")
    assert list(graph.edges(data="q")) == [("0", "1", 1e-18), ("0", "1", 0.5)]
    assert [(data["label"], data["x"], data["y"]) for data in graph.nodes.values()] == [
        ("None", 4, 50.5),
        ("None", 1, 2),
    ]
    assert graph.graph["name"] == "R&D"


def test_a_label_that_is_another_nodes_identifier_gets_a_note():
    assert "'1' is one node's identifier" in read_noting("\n".join(nx.generate_gml(nx.path_graph([1, 2, 3]))))[1]


def test_graphml_has_defaults_mixed_directions_and_groups():
    graph = read("""<graphml xmlns:y="y"><key id="d" for="edge" attr.name="p"><default>0.9</default></key>
        <graph edgedefault="undirected">
        <node id="a"><data key="g"><y:ShapeNode><y:NodeLabel>Oslo</y:NodeLabel></y:ShapeNode></data></node>
        <node id="box"><graph><node id="b"/><node id="c"/></graph></node>
        <edge source="a" target="b" directed="true"/><edge source="b" target="c"><data key="d">0.5</data></edge>
        </graph></graphml>""")
    assert dict(graph.nodes(data="label")) == {"a": "Oslo", "b": None, "c": None}
    assert [(data["p"], data.get("both_ways")) for *_, data in graph.edges(data=True)] == [(0.9, None), (0.5, True)]


def test_gexf_has_defaults_mutual_links_and_spells():
    graph = read("""<gexf xmlns:viz="v"><graph defaultedgetype="directed">
        <attributes class="edge"><attribute id="0" title="Availability"><default>0.9</default></attribute></attributes>
        <nodes><node id="a" label="Oslo"><viz:position x="1" y="2"/></node><node id="b"/></nodes>
        <edges><edge source="a" target="b" type="mutual"><spells><spell start="1" end="5"/></spells></edge></edges>
        </graph></gexf>""")
    assert graph.nodes["a"].items() >= {("label", "Oslo"), ("x", 1), ("y", 2)}
    assert graph.edges["a", "b", 0].items() >= {("p", 0.9), ("both_ways", True), ("start", 1), ("end", 5)}


def test_only_both_ways_makes_a_link_of_a_directed_file_two_way():
    text = "graph [ directed 1 node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 {} ] ]"
    assert links(text.format("both_ways 1"), "both_ways") == [("0", "1", True)]
    assert links(text.format("oneway 0"), "both_ways") == [("0", "1", None)]


@pytest.mark.parametrize(
    "text",
    [
        '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1, "p": 0.9}]}',
        '{"graph": {"nodes": {"a": {}, "b": {}}, "edges": [{"source": "a", "target": "b", "metadata": {"p": 0.9}}]}}',
        '{"nodes": ["a", "b"], "edges": [["a", "b", {"q": 0.1}]]}',
        '[{"From": "a", "To": "b", "Availability": "90%"}]',
    ],
)
def test_json_reads_in_the_forms_of_several_tools(text):
    assert links(text) == [("a", "b", 0.9)]


@pytest.mark.parametrize("name", ["topozoo/Abilene", "sndlib/polska"])
def test_topohub_networks_read_as_they_are(name):
    document = topohub.get(name)
    graph = read(json.dumps(document))
    assert (len(graph), graph.size()) == (len(document["nodes"]), len(document["edges"]))
    assert all({"label", "x", "y"} <= data.keys() for data in graph.nodes.values())


def test_pajek_has_lists_matrices_and_line_patterns():
    mixed = read('*Network x\n*Vertices 3\n1 "New York" 0.1 0.2 box\n*Arcslist\n1 2 3\n*Edges\n2 3 0.5 p Dots')
    assert mixed.nodes["1"].items() >= {("label", "New York"), ("x", 0.1)}
    assert list(mixed.edges(data=True))[1:] == [
        ("1", "3", {}),
        ("2", "3", {"weight": 0.5, "pattern": "Dots", "both_ways": True}),
    ]
    assert not read("*Vertices 2\n*Arcs\n*Edges\n1 2\n*Partition p\n*Vertices 2\n1\n2").is_directed()
    assert links("*Vertices 2\n*Matrix\n0 3\n3 0", "weight") == [("1", "2", 3)]
    assert links("*Vertices 3 1\n*Matrix\n0 4", "weight") == [("1", "3", 4)]


def test_dot_has_chains_subgraphs_ports_and_scoped_defaults():
    assert links("""/* a ring */ GRAPH g { rankdir=LR; edge [p=0.9]
        a:n -- b -- {c; "d" + "e"} // two links from b
        subgraph inner { edge [p=0.5]; c -- de [label=<<b>x</b>>] } a -- c [color=red][p=.1] }""") == [
        ("a", "b", 0.9),
        ("a", "c", 0.1),
        ("b", "c", 0.9),
        ("b", "de", 0.9),
        ("c", "de", 0.5),
    ]


def test_a_strict_dot_graph_has_no_parallel_links():
    assert links("strict graph { a -- b [p=0.9]; b -- a [p=0.5] }") == [("a", "b", 0.5)]


def test_a_dot_link_runs_as_it_is_drawn():
    assert links("digraph { a -> b [dir=both]; b -> c [dir=back] }", "both_ways") == [
        ("a", "b", True),
        ("c", "b", None),
    ]


def test_sndlib_demands_are_not_links():
    native = """NODES (\n a ( 6.04 50.76 )\n b\n)\nLINKS (\n L1 ( a b ) 5.00 0.00 0.00 0.00 ( )\n)
        DEMANDS (\n D1 ( b a ) 1 34.00 UNLIMITED\n)\nADMISSIBLE_PATHS (\n D1 (\n P1 ( L1 )\n )\n)"""
    xml = """<network xmlns="http://sndlib.zib.de/network"><networkStructure><nodes><node id="a"><coordinates>
        <x>6.04</x><y>50.76</y></coordinates></node><node id="b"/></nodes><links><link id="L1"><source>a</source>
        <target>b</target></link></links></networkStructure></network>"""
    for text in (native, xml):
        assert links(text, "id") == [("a", "b", "L1")]
        assert read(text).nodes["a"] == {"x": 6.04, "y": 50.76}


def test_pace_keeps_the_nodes_that_no_link_touches():
    assert list(read("p tw 3 1\nc none to 3\n1 2")) == ["1", "2", "3"]


CASE = """function mpc = tiny
%{
mpc.bus = [9 1];
%}
mpc.bus = [ %% kW
    1 3 0; 2 1 50/3
    3, 1, ...
       0;
    4 4 0;
];
mpc.gen = [1 0 0 0 0 1 100 1; 2 0 0 0 0 1 100 0];
mpc.branch = [
    1 2 0 0 0 0 0 0 0 0 1;
%   1 3 0 0 0 0 0 0 0 0 1;
    2 3 0 0 0 0 0 0 0 0 0;
    3 4 0 0 0 0 0 0 0 0 1;
];
mpc.dcline = [3 1 1];
mpc.bus_name = {'100% one'; 'O''Hare'; 'c'; 'd'};
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / 2;
"""


def test_matpower_leaves_out_what_is_out_of_service():
    graph, notes = read_noting(CASE)
    assert list(graph.edges()) == [("1", "2"), ("1", "3")]
    assert roles(graph) == {"1": "server"}
    assert dict(graph.nodes(data="label")) == {"1": "100% one", "2": "O'Hare", "3": "c"}
    assert "--closed keep" in notes
    assert read(CASE, closed="keep").size() == 4


@pytest.mark.parametrize("code", ["mpc.branch(1, BR_STATUS) = 0;", "mpc.branch(1, :) = [];", "mpc.gen = other.gen;"])
def test_matpower_code_that_would_change_the_network_is_refused(code):
    assert "line 21: code computes or changes" in refusal(CASE + code)


TOWN = """[JUNCTIONS]\na 10\n"b c" 12 ; quoted\n[RESERVOIRS]\nR 100\n[Tanks]\nT 50
[PIPES]\n1 a "b c" 1 1 1 0 CV\n2 a T 1 1 1 0 Closed\n3 a T 1 1 1 0 Closed\n[PUMPS]\n4 R a HEAD 1
[VALVES]\n5 T "b c" 1 TCV 0\n[STATUS]\n3 Open\n5 CLOSED\n[COORDINATES]\na 1 2\n[END]"""


def test_epanet_counts_every_link_both_ways_unless_told_otherwise():
    graph, notes = read_noting(TOWN)
    assert (graph.size(), graph.is_directed(), roles(graph)) == (5, False, {"R": "server", "T": "server"})
    assert "--closed drop" in notes
    assert "--directed" in notes
    strict = read(TOWN, closed="drop", directed=True)
    assert {data["id"]: "both_ways" in data for *_, data in strict.edges(data=True)} == {
        "1": False,
        "3": True,
        "4": False,
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("graph [\n node [ id 0 ]\n edge [ source 0", "ends early"),
        ("graph [\n node [ id 0 ]\n node [ id 0 ] ]", "line 3: node '0' is declared twice"),
        ("graph [ node [ id 0 ]\n edge [ source 0 target 1 ] ]", "line 2: the link ends at '1'"),
        (
            "graph [ node [ id 0 ] edge [ source 0 target 0 p 0.9 ]\n edge [ source 0 target 0 ] ]",
            "line 2: the link has no",
        ),
        ("<graphml><graph><hyperedge/></graph></graphml>", "hyperedge"),
        ("<graphml><graph/><graph/></graphml>", "found 2"),
        ("<!DOCTYPE html><html></html>", "web page"),
        ('{"nodes": [{"id": 1}, {"id": "1"}], "links": []}', "declared twice"),
        ('{"nodes": [{"name": "1"}, {"name": "2"}], "links": [{"source": 0, "target": 1}]}', "name or its position"),
        ('{"links": [], "links": []}', "repeats"),
        ("graph { a -> b }", "expected '--'"),
        ("graph { R-1 -- 2x }", "double quotes"),
        ("*Vertices 2\n*Edges\n1 3", "line 3"),
        ("p tw 3 2\n1 2", "after 1 of the 2 links"),
        ("s td 1 2 2\nb 1 1 2", "tree decomposition"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(text, cause):
    assert cause in refusal(text)
