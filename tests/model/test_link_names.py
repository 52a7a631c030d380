"""Links go by their own ids and names."""

import json
import warnings

import networkx as nx
import pytest

import reldd
from reldd.cli.main import main
from tests.support import close

TABLE = "id,name,source,target,kind\nP1,Main St,a,b,pipe\nP2,,a,b,pipe\nc,,b,c,pump\n7,,c,d,pipe\n"
Q = {"P1": 0.1, "P2": 0.2, "c": 0.3, 7: 0.4}


@pytest.fixture
def file(tmp_path):
    (tmp_path / "pipes.csv").write_text(TABLE)
    return tmp_path / "pipes.csv"


@pytest.fixture
def G(file):
    return reldd.read(file)


def test_probabilities_dependencies_and_orders_take_ids_and_names(G):
    assert reldd.reliability(G, q=Q).reliability == close(0.98 * 0.7 * 0.6)
    assert reldd.reliability(G, q={"Main St": 0.1, ("a", "b", 1): 0.2, "c": 0, "7": 0}).unreliability == close(0.02)
    trench = reldd.SharedRisk(["P1", "P2"], q=0.25)
    assert reldd.reliability(G, q=0, dependencies=trench).unreliability == close(0.25)
    both = reldd.Joint(["P1", "P2"], {(True, True): 0.5, (False, False): 0.5})
    assert reldd.reliability(G, q=0, dependencies=both).unreliability == close(0.5)
    order = reldd.compile(G, order=[7, "P2", "c", "P1"]).variables
    assert order == (("c", "d", 0), ("a", "b", 1), ("b", "c", 0), ("a", "b", 0))


def test_diagrams_tables_and_families_take_ids_and_keep_their_keys(G, tmp_path):
    reldd.compile(G).save(tmp_path / "saved.reldd")
    diagram = reldd.load(tmp_path / "saved.reldd")
    assert diagram.given(down="P1", up=["c", 7]) == diagram.given(down=("a", "b", 0), up=[("b", "c"), ("c", "d")])
    table = diagram.importance(q=Q)
    assert set(table) == set(G.edges)
    assert table["pump c"] == table["c"] == table["b", "c"] == table.intervals["c"][0]
    assert "P9" not in table
    assert (["P1", "P2"] in diagram.min_cuts(), ["P1"] in diagram.min_cuts()) == (True, False)
    assert table.to_frame().loc["P1"].tolist() == ["link", "a", "b", table["P1"]]


def test_a_name_of_both_a_node_and_a_link_means_the_node_and_says_so(G):
    diagram = reldd.compile(G, nodes=True)
    with pytest.warns(reldd.InputWarning, match="write 'node c' or 'link c'"):
        assert diagram.given(up="c") == diagram.given(up="node c") != diagram.given(up="link:c")
    table = diagram.importance(q=0.1, node_q=0.2)
    with pytest.warns(reldd.InputWarning, match="names a node and a link"):
        assert table["c"] == table["node c"] != table["link c"]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(dict(diagram.importance(q=0.1, node_q=0.2))) == 8
        assert diagram.importance(q=0.1, node_q=0.2, kind="link")["c"] == table["link c"]


def test_a_wrong_or_shared_id_gets_a_clear_error(G):
    with pytest.raises(reldd.InputError, match="no link 'p11'; did you mean 'P1'"):
        reldd.reliability(G, q={"p11": 0.1})
    with pytest.raises(reldd.InputError, match="a link's id, such as 'P1'"):
        reldd.compile(G).given(down="zzz")
    twins = nx.Graph([(0, 1, {"id": "x"}), (1, 2, {"id": "x"})])
    with pytest.raises(reldd.InputError, match=r"'x' could mean any of the links \(0, 1\), \(1, 2\)"):
        reldd.reliability(twins, q={"x": 0.1})


def test_commands_show_ids_beside_the_ends(file, capsys):
    assert main(["cuts", str(file)]) == 0
    shown = capsys.readouterr().out
    assert "pipe P1 Main St (a – b) + pipe P2 (a – b)" in shown
    assert "pump c (b – c)" in shown
    assert main(["importance", str(file), "-p", "0.9", "--json"]) == 0
    first = json.loads(capsys.readouterr().out)["parts"][0]
    assert first.items() >= {"kind": "link", "name": "c (b – c)", "id": "c", "source": "b", "key": 0}.items()
