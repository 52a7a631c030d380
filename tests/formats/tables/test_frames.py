import datetime
import inspect
import random

import networkx as nx
import pandas as pd
import polars as pl
import pytest

import reldd
from tests.formats.writers import NAMES, links_of, random_network
from tests.support import close

pytestmark = pytest.mark.filterwarnings("ignore::reldd.InputWarning")
either_library = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame], ids=["pandas", "polars"])

# networkx gives these links in another order than the rows have.
ROWS = {"id": ["x", "y", "z"], "from": [1, 3, 1], "to": [2, 4, 3], "winter": [0.5, 0.25, 0.125]}


def works(*arguments, **options):
    return reldd.reliability(*arguments, backend="brute", **options).reliability


@either_library
def test_a_network_in_a_dataframe_reads_back_the_same(frame):
    for seed in range(20):
        graph = random_network(random.Random(seed), NAMES)
        columns = dict(zip(("Node A", "Node B", "Availability"), zip(*graph.edges(data="p"), strict=True), strict=True))
        assert links_of(reldd.read(frame(columns))) == links_of(graph)


@either_library
def test_cells_keep_their_meaning(frame):
    noon = datetime.datetime(2025, 3, 1, 12)
    columns = {"u": [1.0, 2.0], "v": [2, 3], "q": [1e-40, 0.5], "time": [noon] * 2, "km": [1.234, None]}
    graph = reldd.read(frame(columns | {"one_way": [True, False]}))
    assert graph.edges["1", "2", 0].items() >= {("q", 1e-40), ("time", noon), ("km", 1.234), ("frame_row", 0)}
    assert "km" not in graph.edges["2", "3", 0]
    assert graph.edges["2", "3", 0]["both_ways"]


@either_library
def test_a_gap_is_refused_with_its_row(frame):
    with pytest.raises(reldd.InputError, match="row 1: the link has no probability"):
        reldd.read(frame({"from": ["a", "b"], "to": ["b", "c"], "p": [0.9, None]}))


@either_library
def test_a_dataframe_may_describe_the_nodes(frame):
    nodes = frame({"site": [2, 1], "availability": [0.5, None], "demand": [3, 0], "customers": [10, 0]})
    graph = reldd.read(frame(ROWS), nodes=nodes)
    assert graph.nodes["2"].items() >= {("q", 0.5), ("demand", 3), ("customers", 10)}
    assert "q" not in graph.nodes["1"]


def test_an_index_may_name_the_nodes_or_the_ends():
    links = pd.DataFrame({"p": [0.5]}, index=pd.MultiIndex.from_tuples([(0, 1)]))
    for nodes in (pd.DataFrame({"p": [1, 0.25]}), pd.DataFrame({"label": ["x"], "p": [0.25]}, index=["1"])):
        assert works(reldd.read(links, nodes=nodes), node_p="p") == 0.125


def test_networkxs_own_frames_read():
    graph = nx.cycle_graph(5)
    for frame in (nx.to_pandas_edgelist(graph), nx.to_pandas_adjacency(graph), pd.DataFrame(list(graph.edges))):
        assert works(frame, p=0.5) == 6 / 32


@either_library
def test_a_question_takes_a_dataframe_and_one_of_its_columns(frame):
    links, event = frame(ROWS), reldd.Connected([3, 4])
    assert works(links, event, p="winter") == works(links, event, p=links["winter"]) == 0.25
    assert works(links, event, q=links["winter"]) == works(reldd.read(links, q=links["winter"]), event) == 0.75


def _takes_a_network(name):
    function = getattr(reldd, name)
    return inspect.isfunction(function) and next(iter(inspect.signature(function).parameters), None) == "G"


@pytest.mark.parametrize("name", list(filter(_takes_a_network, reldd.__all__)))
def test_every_question_reads_a_dataframe_and_refuses_a_path(name):
    function = getattr(reldd, name)
    _, *others = inspect.signature(function).parameters.values()
    names = [each.name for each in others if each.default is each.empty and each.kind != each.VAR_KEYWORD]
    required = {name: 1 if name == "n" else [(1, 2)] for name in names}
    with pytest.raises(reldd.InputError, match="in place of the DataFrame"):
        function(pd.DataFrame({"from": [1], "to": [2], "p": [7.5]}), **required)
    with pytest.raises(reldd.InputError, match="or a DataFrame, not a str"):
        function("links.csv", **required)


def test_a_series_goes_by_its_index():
    links, event = pd.DataFrame(ROWS), reldd.Connected([3, 4])
    by_id, by_ends = links.set_index("id")["winter"], links.set_index(["from", "to"])["winter"]
    for p in (by_id, by_ends, links["winter"][::-1]):
        assert works(links, event, p=p) == 0.25
    assert works(links[1:], event, p=links["winter"]) == 0.25
    assert works(nx.Graph([(1, 2), (3, 4), (1, 3)]), event, p=by_ends, node_q=pd.Series({4: 0.5, 3: None})) == 0.125


def test_ids_that_look_like_row_numbers_are_told_from_them():
    links = pd.DataFrame(ROWS | {"id": [1, 2, 0]})
    for p in (links["winter"], links.set_index("id")["winter"]):
        assert works(links, reldd.Connected([3, 4]), p=p) == 0.25


@pytest.mark.parametrize(
    "options", [{"p": pd.Series([0.5, 0.5])}, {"p": pl.Series([0.5, 0.5])}, {"p": 1, "node_p": pl.Series([0.5] * 3)}]
)
def test_a_series_that_names_no_parts_is_refused(options):
    with pytest.raises(reldd.InputError, match="Series"):
        works(nx.path_graph(3), **options)


def test_a_diagram_of_a_dataframe_takes_a_series_and_can_be_saved(tmp_path):
    links = pd.DataFrame(ROWS)
    diagram = reldd.compile(links, reldd.Connected([3, 4]))
    diagram.save(tmp_path / "links.reldd")
    for each in (diagram, reldd.load(tmp_path / "links.reldd")):
        assert each.probability(1 - links["winter"]).reliability == close(0.75)


class Line:
    is_empty = False

    def __init__(self, *points):
        self.__geo_interface__ = {"type": "LineString", "coordinates": points}


class GeoDataFrame(pd.DataFrame):
    """What is used of geopandas' class, which is too heavy to install for one test."""

    @property
    def geometry(self):
        return self["shape"]


def test_a_geodataframe_of_lines_joins_them_at_their_ends():
    lines = GeoDataFrame({"shape": [Line((0, 0), (1, 0)), Line((2, 0), (1, 0))], "q": [0.5, 1e-20]}, index=[7, 9])
    assert list(reldd.read(lines).edges(data="q")) == [("(0, 0)", "(1, 0)", 0.5), ("(1, 0)", "(2, 0)", 1e-20)]
    assert works(lines, p=pd.Series({9: 0.5, 7: 0.25})) == 0.125
