import io
import sys
from xml.etree import ElementTree

import matplotlib
import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import reldd
from reldd.model.network import Network
from reldd.plot.maps import Map
from reldd.plot.positions import positions
from tests.support import close

NASTY = ["<b>&amp;</b>", "$x_$", 'a"\\N', "two\nlines"]


@pytest.fixture
def ax():
    return Figure(layout="constrained").subplots()


def words_in(ax):
    svg = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg, format="svg")
    return {element.text for element in ElementTree.fromstring(svg.getvalue()).iterfind(".//{*}text")}


def test_the_most_important_link_is_drawn_darkest_and_on_top_where_it_is(ax):
    graph, places = nx.lollipop_graph(3, 1), {0: (0, 0), 1: (0, 2), 2: (1, 1), 3: (3, 1)}
    links = reldd.plot.importance(reldd.compile(graph), 0.9, pos=places, ax=ax).collections[0]
    assert links.get_segments()[-1][[0, -1]].tolist() == [[1, 1], [3, 1]]
    assert links.get_colors().sum(axis=1).argmin() == 3


def test_the_node_that_is_cut_off_most_is_drawn_darkest(ax):
    graph = nx.grid_2d_graph(4, 1)
    nodes = reldd.plot.reachability(graph, reldd.reachability(graph, (0, 0), p=0.9), ax=ax).collections[1]
    assert nodes.get_offsets()[nodes.get_facecolors().sum(axis=1).argmin()].tolist() == [3, 0]


def test_the_charts_show_the_diagram_s_own_numbers(ax):
    diagram = reldd.compile(nx.complete_graph(4))
    assert reldd.plot.widths(diagram, ax=ax).lines[-1].get_ydata().tolist() == diagram.widths
    p, reliability = reldd.plot.curve(diagram, ax=ax).lines[-1].get_data()
    assert reliability == pytest.approx(diagram.curve(p))
    line = reldd.plot.curve(diagram, qs=[1e-20], unreliability=True, ax=ax).lines[-1]
    assert line.get_xydata()[0] == close([1e-20, 4e-60])
    assert len(reldd.plot.diagram(diagram, ax=ax.figure.subplots()).patches) == 2 * diagram.size


def test_names_stay_text_in_pictures_tables_and_dot(ax):
    diagram = reldd.compile(nx.path_graph(NASTY), order=nx.path_graph(NASTY).edges)
    assert {*NASTY[:3], "two\\nlines"} <= words_in(reldd.plot.importance(diagram, 0.9, ax=ax))
    assert f"{NASTY[0]} – $x_$" in words_in(reldd.plot.diagram(diagram, ax=Figure().subplots()))
    assert '[label="$x_$ – a\\"\\\\N"]' in diagram.to_dot()
    assert '[label="<b>&amp;amp;</b> – $x_$"]' in diagram.to_dot()
    for shown in (diagram.importance(0.9), reldd.compile(nx.path_graph(NASTY), reldd.Connected(NASTY[:2]))):
        assert "&lt;b&gt;" in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()


@pytest.mark.filterwarnings("error", "ignore:the event fails even with every part working")
@pytest.mark.parametrize("graph", [nx.empty_graph(1), nx.empty_graph(3), nx.MultiDiGraph([(0, 0), (0, 1), (0, 1)])])
def test_odd_networks_can_be_drawn(graph):
    diagram = reldd.compile(graph, reldd.Served(0), nodes=True)
    axes = Figure().subplots(4)
    reldd.plot.importance(diagram, 1, node_p=0.5, measure="rrw", ax=axes[0])
    reldd.plot.curve(diagram, unreliability=True, ax=axes[1])
    reldd.plot.widths(diagram, ax=axes[2])
    words = words_in(reldd.plot.diagram(diagram, ax=axes[3]))
    assert {"risk reduction worth", "unreliability", "level", "works" if diagram.count() else "fails"} <= words


def test_a_node_without_coordinates_stands_between_its_neighbours():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: {"Longitude": 0, "Latitude": 60}, 2: {"Longitude": "20", "Latitude": 60}})
    points, known, _ = positions(Network.of(graph), None)
    assert points == pytest.approx(np.array([[0, 60], [5, 60], [10, 60]]), abs=0.1)
    assert known.tolist() == [True, False, True]


@pytest.mark.parametrize("n", [30, 500])
def test_a_layout_keeps_neighbours_close(n):
    points, *_ = positions(Network.of(nx.cycle_graph(n)), None)
    assert np.hypot(*np.diff(points, axis=0).T).max() < 0.15 * np.ptp(points)


def test_what_cannot_be_drawn_is_explained(monkeypatch):
    with pytest.raises(reldd.TooLargeError, match=r"plot\.widths"):
        reldd.plot.diagram(reldd.compile(nx.grid_2d_graph(5, 5)))
    with pytest.raises(reldd.InputError, match=r"reldd\.compile"):
        reldd.plot.curve(nx.path_graph(2))
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(reldd.UnsupportedError, match=r"reldd\[plot\]"):
        reldd.plot.widths(reldd.compile(nx.path_graph(2)))


def test_a_crowded_map_marks_only_what_matters_and_stays_small(ax):
    sheet = Map(Network.of(nx.random_labeled_tree(1500, seed=1)))
    sheet.draw_parts(ax, {link: float(link in (7, 900)) for link in range(1499)}, "share", True)
    assert [len(marks.get_offsets()) for marks in ax.collections[1:]] == [2]
    ax.figure.savefig(svg := io.StringIO(), format="svg")
    assert svg.getvalue().count("<path") < 50
    cells = (100 * sheet.points / np.ptp(sheet.points, axis=0).max()).round()
    assert len(np.unique(cells, axis=0)) > 500  # the branches do not lie on one another


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("graph", [nx.empty_graph(500), nx.star_graph(500), nx.MultiDiGraph(nx.path_graph(500))])
def test_odd_large_networks_are_laid_out(graph):
    assert np.isfinite(Map(Network.of(graph)).points).all()


def test_the_links_that_matter_most_go_by_their_ids(ax):
    graph = nx.lollipop_graph(4, 1)
    nx.set_edge_attributes(graph, {link: f"P{number}" for number, link in enumerate(graph.edges)}, "id")
    words = words_in(reldd.plot.importance(reldd.compile(graph), 0.99, ax=ax))
    assert {word for word in words if word and word.startswith("P")} == {"P6"}


def test_a_family_is_drawn_as_its_zdd():
    family = reldd.paths(nx.cycle_graph(4), 0, 2)
    ax = reldd.plot.diagram(family)
    assert ([text.get_text() for text in ax.texts], len(ax.patches)) == (["no set", "a set"], 2 * family.size)


def test_a_plan_is_drawn_where_it_is_and_its_curve_with_its_bounds(ax):
    graph, places = nx.path_graph(4), {0: (0, 0), 1: (0, 2), 2: (4, 2), 3: (4, 0)}
    options = [reldd.NewLink(0, 3, cost=1), reldd.Harden((1, 2), cost=1, q=0.01), reldd.NewServer(2, cost=1)]
    plan = reldd.best_plan(graph, reldd.UnservedClients(0), options, budget=3, q=0.1)
    drawn = {each.get_label(): each for each in reldd.plot.plan(graph, plan, pos=places, ax=ax).collections}
    assert drawn["new link"].get_segments()[0][[0, -1]].tolist() == [[0, 0], [4, 0]]
    assert drawn["hardened"].get_segments()[0][[0, -1]].tolist() == [[0, 2], [4, 2]]
    assert drawn["new server"].get_offsets().tolist() == [[4, 2]]
    found, bound = reldd.plot.budget_curve(curve := plan.curve([0, 3]), ax=Figure().subplots()).lines
    assert found.get_xydata().tolist() == [[0, plan.before], [3, plan.after]]
    assert bound.get_ydata().tolist() == [each.bound for each in curve]
    with pytest.raises(reldd.InputError, match="for the same graph"):
        reldd.plot.plan(nx.path_graph(2), plan)
    with pytest.raises(reldd.InputError, match=r"plan\.curve\(\) gives one"):
        reldd.plot.budget_curve(plan)
