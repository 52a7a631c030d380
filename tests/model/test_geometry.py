"""Where parts are. GeoDataFrames themselves are in tests/peers/test_results.py."""

import io
import pickle
import sys

import networkx as nx
import pytest

import reldd
from reldd.model.geometry import Geometry
from reldd.model.network import Network
from reldd.model.structure import Structure

pytestmark = pytest.mark.filterwarnings("ignore::reldd.InputWarning")
SWMM = "[JUNCTIONS]\nj 0\n[OUTFALLS]\no 0\n[CONDUITS]\nC1 j o 9\n[COORDINATES]\nj 0 0\no 4 0\n[VERTICES]\nc1 2 1\n"
SNDLIB = "?SNDlib native format\nNODES (\na ( 6 50 )\nb ( 7 {} )\n)\nLINKS (\nL ( a b ) 0 0 0 0 ( )\n)\n"


def only_link(graph):
    (shape,), crs = Geometry(Structure(Network.of(graph))).shapes([[0]])
    return shape and shape["coordinates"], crs


def pair(first, second, link=(), **about):
    graph = nx.Graph([("a", "b", dict(link))], **about)
    graph.add_nodes_from([("a", first), ("b", second)])
    return graph


@pytest.mark.parametrize(
    ("graph", "path", "crs"),
    [
        (pair({"Lon": 1, "Lat": 2}, {"lon": 3, "lat": 4}), ((1, 2), (3, 4)), "EPSG:4326"),
        (pair({"x": 1, "y": 2}, {"pos": (3, 4)}), ((1, 2), (3, 4)), None),
        (pair({"lon": 1, "lat": 2}, {"x": 3, "y": 4}), ((1, 2), (3, 4)), None),
        (pair({"lon": 1, "lat": 2}, {"lon": 3, "lat": 400}), ((1, 2), (3, 400)), None),
        (pair(*[{"x": 1, "y": 2, "lon": 9, "lat": 9}] * 2, crs="epsg:3857"), ((1, 2), (1, 2)), "EPSG:3857"),
        (pair({"x": 1, "y": 2}, {}), None, None),
        (pair({"lon": 1, "lat": 2}, {}, {"geometry": "LINESTRING (500 2, 4 5)"}), ((500, 2), (4, 5)), None),
        (pair({}, {}, {"geometry": "LINESTRING Z (1 2 3, 4 5 6)"}), ((1, 2, 3), (4, 5, 6)), None),
        (
            pair({}, {}, {"geometry": {"type": "LineString", "coordinates": [(1, 2, 3), (4, 5)]}}),
            ((1, 2), (4, 5)),
            None,
        ),
        (pair({"x": 1, "y": 2}, {"x": 3, "y": 4}, {"geometry": "delta"}), ((1, 2), (3, 4)), None),
    ],
)
def test_a_link_is_its_own_line_or_a_straight_one_in_a_system_that_is_never_guessed(graph, path, crs):
    assert only_link(graph) == (path, crs)


@pytest.mark.parametrize(
    ("text", "nodes", "path", "crs"),
    [
        (SWMM, None, ((0, 0), (2, 1), (4, 0)), None),
        (SWMM, "node,longitude,latitude\nj,8,50\no,9,50\n", ((8, 50), (9, 50)), "EPSG:4326"),
        (SNDLIB.format(51), None, ((6, 50), (7, 51)), "EPSG:4326"),
        (SNDLIB.format(51), "node,x,y\na,1,2\nb,3,4\n", ((1, 2), (3, 4)), None),
        (SNDLIB.format(510), None, ((6, 50), (7, 510)), None),
    ],
)
def test_a_model_keeps_its_lines_and_its_system_unless_a_table_moves_its_nodes(text, nodes, path, crs):
    assert only_link(reldd.read(io.StringIO(text), nodes=nodes and io.StringIO(nodes))) == (path, crs)


def test_a_bad_vertex_is_left_out_with_a_note():
    with pytest.warns(reldd.InputWarning, match="line 12: this vertex of 'c1' is not two numbers"):
        assert only_link(reldd.read(io.StringIO(SWMM + "c1 3\n")))[0] == ((0, 0), (2, 1), (4, 0))


def test_a_result_keeps_places_but_nothing_else_of_the_network():
    graph = pair({"x": 1, "y": 2, "callback": lambda: 0}, {"x": 3, "y": 4})
    results = reldd.reachability(graph, "a", p=0.5), reldd.all_pairs(graph, p=0.5), reldd.likeliest_cuts(graph, p=0.5)
    for result in results:
        assert pickle.loads(pickle.dumps(result))._shapes().rows[0]["coordinates"] in ((3, 4), ((1, 2), (3, 4)))


def test_a_geoframe_needs_places_and_geopandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "geopandas", None)
    with pytest.raises(reldd.UnsupportedError, match="not about nodes or links"):
        reldd.reliability(nx.path_graph(2), p=0.5).to_geoframe()
    with pytest.raises(reldd.InputError, match="give the nodes x and y"):
        reldd.reachability(nx.path_graph(2), 0, p=0.5).to_geoframe()
    with pytest.raises(reldd.UnsupportedError, match=r"geopandas.*reldd\[gis\]"):
        reldd.reachability(nx.grid_2d_graph(2, 1), (0, 0), p=0.5).to_geoframe()
