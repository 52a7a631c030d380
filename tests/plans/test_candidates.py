"""Options that are made from the network itself."""

import io
import itertools
import math
import random

import networkx as nx
import pytest

import reldd
from reldd import Device, InputError, InputWarning
from tests.support import close


def pipes():
    G = nx.MultiGraph(length_unit="m")
    G.add_edge("a", "b", id="P1", length=500, price=7, failure_rate=0.2, repair_time=8)
    G.add_edge("a", "b", id="P2", length=2000, price=9, q=0.01)
    G.add_edge("b", "c", id="9", kind="pump", failure_rate=1, repair_time=8)
    return G


def feeder():
    devices = [
        Device((0, 1), 0, "breaker"),
        Device((1, 2), 1, name="S1"),
        Device((1, 2), 2, time=0.01),
        Device((2, 3), 3, open=True, time=1, p=0.8, name="T"),
    ]
    return reldd.with_devices(nx.path_graph(4), devices)


def test_cost_and_rate_go_by_length_and_a_pump_is_left_out_aloud():
    with pytest.warns(InputWarning, match=r"1 link that has no length: pump 9 \(b – c\)"):
        options = reldd.harden_options(pipes(), cost="price", per="km", rate=0.1, repair=2)
    assert [each.part for each in options] == [("a", "b", 0), ("a", "b", 1)]
    assert [x for each in options for x in (each.cost, each.rate, each.repair)] == close([3.5, 0.05, 2, 18, 0.2, 2])


def test_a_factor_lowers_the_rate_or_else_the_probability():
    first, second = reldd.harden_options(pipes(), cost=1, links=["P1", "P2", ("a", "b", 1)], factor=0.1)
    assert (first.rate, first.q, second.rate, second.q) == (close(0.02), None, None, close(0.001))
    overruled = reldd.read(io.StringIO("from,to,failures per year,MTTR (h)\na,b,1,8"), q=0.25)
    assert reldd.harden_options(overruled, cost=1, factor=0.5)[0].q == 0.125


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "say what hardening does"),
        ({"q": 0.1, "factor": 0.5}, "say what hardening does"),
        ({"factor": 10}, "share of its failures"),
        ({"factor": 0.5}, "no rate or probability"),
        ({"q": 0.1, "per": "km"}, "no length in a known unit"),
        ({"q": 0.1, "cost": "price"}, "no link has the attribute 'price'"),
        ({"q": 0.1, "links": "ab"}, "give a list of links"),
        ({"q": 2}, "not a probability"),
    ],
)
def test_a_hardening_that_cannot_be_made_says_why(given, message):
    with pytest.raises(InputError, match=message):
        reldd.harden_options(nx.path_graph(3), **{"cost": 1} | given)


def test_new_links_are_all_the_near_pairs_that_no_link_joins():
    rng = random.Random(1)
    G = nx.gnm_random_graph(40, 60, seed=1)
    pos = {node: (rng.random(), rng.random()) for node in G}
    near = {pair: math.dist(*map(pos.get, pair)) for pair in itertools.combinations(G, 2) if not G.has_edge(*pair)}
    options = reldd.link_options(G, within=0.3, cost=10, per="length", pos=pos, rate=2, repair=4)
    assert {(x.u, x.v): x.cost for x in options} == close({x: 10 * far for x, far in near.items() if far <= 0.3})
    assert [x.attributes["rate"] for x in options] == close([2 * x.attributes["length"] for x in options])
    assert len(reldd.link_options(nx.grid_2d_graph(3, 3), within=2**0.5, cost=1, per=None)) == 8


def test_distances_in_degrees_and_in_a_projection_are_those_on_the_ground():
    pyproj = pytest.importorskip("pyproj")
    G = reldd.example()
    places = {node: (data["x"], data["y"]) for node, data in G.nodes(data=True)}
    options = reldd.link_options(G, within=400, cost=1, per="mile")
    metres = [pyproj.Geod(ellps="WGS84").inv(*places[x.u], *places[x.v])[2] for x in options]
    assert len(options) > 20
    assert [x.cost for x in options] == close([each / 1609.344 for each in metres], 1e-4)
    assert [x.attributes["km"] for x in options] == close([each / 1000 for each in metres], 1e-4)
    project = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform
    flat = nx.Graph(G.edges(), crs="EPSG:3857")
    nx.set_node_attributes(flat, {node: project(*place) for node, place in places.items()}, "pos")
    costs = sorted(x.cost for x in reldd.link_options(flat, within=400, cost=1, per="mile"))
    assert costs == close(sorted(x.cost for x in options), 1e-9)


def test_a_new_link_has_its_length_in_the_unit_of_the_network():
    pos = {"a": (0, 0), "c": (3, 4)}
    with pytest.warns(InputWarning, match="1 node that has no coordinates: b"):
        (option,) = reldd.link_options(pipes(), within=5, cost=2, pos=pos, crs="km", capacity=7)
    assert (option.cost, option.attributes) == (10, {"length": 5000, "capacity": 7})


def test_on_a_directed_network_a_new_link_runs_both_ways_or_is_one_of_two():
    G, how = nx.DiGraph([(0, 1), (2, 1)]), {"within": 9, "cost": 1, "per": None, "pos": {n: (n, 0) for n in range(3)}}
    assert [(x.u, x.v, x.attributes["both_ways"]) for x in reldd.link_options(G, **how)] == [(0, 2, True)]
    assert [(x.u, x.v) for x in reldd.link_options(G, **how, both_ways=False)] == [(0, 2), (2, 0)]


def test_a_new_link_gets_its_devices_or_a_warning():
    how = {"within": 9, "cost": 1, "per": None, "nodes": [0, 3], "pos": {0: (0, 0), 3: (1, 0)}}

    def devices(given):
        return reldd.link_options(feeder(), **how, devices=given)[0].attributes.get("devices")

    assert devices("tie") == [Device(None, 0, open=True), Device(None, 3)]
    assert devices("valve") == [Device(None, 0, "valve"), Device(None, 3, "valve")]
    assert devices([None, Device(None, None, time=2)]) == [Device(None, 3, time=2)]
    with pytest.warns(InputWarning, match="joins the segments"):
        assert devices(None) is None


@pytest.mark.parametrize(
    ("G", "given", "message"),
    [
        (nx.path_graph(3), {}, "two nodes or more with coordinates"),
        (nx.grid_2d_graph(2, 2), {}, "unit of the coordinates is not known"),
        (nx.grid_2d_graph(2, 99), {"crs": "degrees"}, "does not fit the coordinates"),
        (nx.grid_2d_graph(2, 2), {"crs": "m", "per": "furlong"}, "write 'km'"),
        (nx.grid_2d_graph(2, 2), {"crs": "m", "devices": "gate"}, "write 'tie'"),
        (nx.grid_2d_graph(2, 2), {"crs": "m", "within": -1}, "within is -1"),
        (nx.grid_2d_graph(30, 30), {"crs": "m"}, "over the limit of 100,000"),
    ],
)
def test_new_links_that_cannot_be_made_say_why(G, given, message):
    with pytest.raises(InputError, match=message):
        reldd.link_options(G, **{"within": 5, "cost": 1} | given)


def test_a_device_is_offered_at_each_end_that_has_none():
    options = reldd.device_options(feeder(), "fuse", cost=3, p=0.9)
    assert [x.device for x in options] == [Device((0, 1), 1, "fuse", p=0.9), Device((2, 3), 2, "fuse", p=0.9)]
    assert [x.device.node for x in reldd.device_options(nx.Graph([(0, 0), (0, 1)]), cost=1, links=[(0, 0)])] == [0]


def test_automation_changes_only_the_time_of_what_is_slow():
    assert [x.device for x in reldd.automation_options(feeder(), cost=9)] == [
        Device((1, 2), 1, time=0.05, name="S1"),
        Device((2, 3), 3, open=True, time=0.05, p=0.8, name="T"),
    ]
    both = reldd.with_devices(nx.path_graph(2), [Device((0, 1), 0, "fuse"), Device((0, 1), 0)])
    with pytest.warns(InputWarning, match="would take the place of both"):
        assert reldd.automation_options(both, cost=9) == []
    with pytest.raises(InputError, match="no devices to automate"):
        reldd.automation_options(nx.path_graph(2), cost=9)
