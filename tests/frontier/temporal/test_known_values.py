import random
from datetime import UTC, date, datetime
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import reldd
from reldd import Journey
from tests.frontier.temporal.cases import ROUTES, shuffled_links, timed
from tests.support import SHARED, assert_same, close, event_of, expected_rows, needs_shared

# OEIS A007764: simple paths between opposite corners of the n×n grid.
GRID_PATHS = [1, 2, 12, 184, 8512, 1262816, 575780564, 789360053252, 3266598486981642, 41044208702632496804]


@pytest.mark.parametrize("row", expected_rows(lambda row: row["event"] == "Journey"))
def test_reference_journeys_hold(row):
    graph = reldd.read(SHARED / "data" / row["file"])
    assert reldd.reliability(graph, event_of(row), p=row["p"]).unreliability == close(row["unreliability"], 1e-9)


@pytest.mark.parametrize("method", ["superset-bdd", "superset-zdd"])
@pytest.mark.parametrize("row", expected_rows(lambda row: row["event"] == "Journey" and row.get("links", 99) < 50))
def test_reference_journeys_hold_by_supersets(row, method):
    result = reldd.reliability(reldd.read(SHARED / "data" / row["file"]), event_of(row), p=row["p"], method=method)
    assert (result.unreliability, result.method) == (close(row["unreliability"], 1e-9), method)


@needs_shared
@pytest.mark.filterwarnings("ignore::reldd.InputWarning")
@pytest.mark.parametrize(("backend", "method"), ROUTES)
@pytest.mark.parametrize(
    ("journey", "probability"),
    [(Journey("01", "05"), 0.98820171), (Journey("01", "05", deadline=25), 0.979461), (Journey("05", "02"), 0.968922)],
)
def test_contacts_of_a_plan_last(journey, probability, backend, method):
    plan = reldd.read(SHARED / "data" / "cgr_tutorial.txt")
    assert reldd.reliability(plan, journey, p=0.9, backend=backend, method=method).reliability == close(probability)


@pytest.mark.parametrize("n", range(1, 11))
def test_paths_across_a_grid_are_as_published(n):
    assert reldd.paths(nx.grid_2d_graph(n, n), (0, 0), (n - 1, n - 1)).count() == GRID_PATHS[n - 1]


@pytest.mark.parametrize(
    ("early", "late"),
    [
        (9, 10),
        ("9", "10"),
        (-1.5, np.int64(0)),
        (2**60, 2**60 + 1),
        ("2025-03-01T09:00", datetime(2025, 3, 1, 10)),
        (date(2025, 3, 1), np.datetime64("2025-03-01T00:01")),
        ("2025-03-01T12:00+05:00", datetime(2025, 3, 1, 8, tzinfo=UTC)),
    ],
)
def test_times_are_compared_by_value(early, late):
    graph = timed(("a", "b", early), ("b", "c", late))
    assert (
        reldd.reliability(graph, Journey("a", "c", hops="single", start=early, deadline=late), p=0.5).reliability
        == 0.25
    )
    assert reldd.reliability(graph, Journey("c", "a"), p=0.5).reliability == 0


def test_a_contact_that_lasts_is_one_part_and_closes_at_its_end():
    graph = timed(("s", "a", 2), ("s", "a", 3), ("s", "a", 5), ("a", "t", 0, 5))
    assert reldd.reliability(graph, Journey("s", "t"), p=0.5).reliability == 0.75 * 0.5


def test_fractions_stay_exact():
    graph = timed(("a", "b", 1), ("b", "c", 2), ("a", "c", 0))
    assert reldd.reliability(graph, Journey("a", "c"), p=Fraction(1, 3)).reliability == Fraction(11, 27)


def test_hundreds_of_relays_at_once_are_taken_one_by_one():
    graph = timed(*[("s", relay, 1) for relay in range(200)], *[(relay, "t", 2) for relay in range(200)])
    result = reldd.reliability(graph, Journey("s", "t"), p=0.5, node_p=dict.fromkeys(range(200), 0.9))
    assert result.unreliability == close((1 - 0.25 * 0.9) ** 200)


def test_a_spread_through_many_relays_is_taken_node_by_node():
    graph = timed(*[("s", relay, 1) for relay in range(40)], *[(relay, ~relay, 2) for relay in range(40)])
    assert sum(reldd.reachability(graph, "s", hops="single", p=0.5).values()) == close(1 + 40 * 0.5 + 40 * 0.25)


@pytest.mark.usefixtures("as_if_large")
def test_a_state_can_hold_more_nodes_than_a_word_has_bits():
    """The message runs along a line, and then each node in turn meets the target."""
    graph = timed(*[(node, node + 1, node) for node in range(150)], *[(node, "t", 200 + node) for node in range(151)])
    missed = 0.9**150 * 0.5**151 + sum(0.9**hops * 0.1 * 0.5 ** (hops + 1) for hops in range(150))
    p = {link: 0.5 if "t" in link else 0.9 for link in graph.edges}
    assert reldd.delivery_curve(graph, 0, "t", p=p)[350].unreliability == close(missed)


def test_a_long_thin_network_is_searched_along_its_length():
    graph = reldd.random_contacts(nx.grid_2d_graph(3, 25), times=range(3), density=0.8, seed=1)
    journey = Journey((0, 0), (2, 24))
    result = reldd.reliability(graph, journey, p=0.9)
    assert result.stats["width"] <= 5
    assert 0 < result.reliability < 1
    assert_same(result, reldd.reliability(graph, journey, p=0.9, method="superset-zdd"))


def test_contacts_on_no_journey_cost_nothing():
    crowd = [(u, v, time) for u, v in nx.complete_graph(30).edges for time in (1, 2)]
    graph = timed(("s", 0, 1), (0, "t", 3), ("s", 1, 3), (2, "t", 0), *crowd)
    result = reldd.reliability(graph, Journey("s", "t"), p=0.5)
    assert (result.reliability, result.stats["states"]) == (0.25, 2)


def test_out_of_time_order_a_narrow_family_is_the_cheaper_route():
    """The crowd leads only back to `a`, so there are just two journeys."""
    crowd = reldd.random_contacts(nx.complete_graph(6, nx.DiGraph), times=(4, 5), seed=1).edges(data="time")
    detours = [*crowd, *[contact for node in range(6) for contact in (("b", node, 3), (node, "a", 6))]]
    graph = timed(("s", "a", 1), ("a", "b", 2), *detours, ("a", "b", 7), ("b", "t", 8), kind=nx.MultiDiGraph)
    for order, method in ((None, "direct"), (shuffled_links(random.Random(0), graph), "superset-bdd")):
        result = reldd.reliability(graph, Journey("s", "t"), p=0.5, backend="bdd", order=order)
        assert (result.method, result.reliability) == (method, close(0.5 * 0.75 * 0.5))


def test_the_answer_does_not_depend_on_the_threads():
    graph = reldd.random_contacts(nx.complete_graph(11), seed=2)
    one, two = (reldd.reliability(graph, Journey(0, 10), p=0.9, backend="stream", threads=n) for n in (1, 2))
    assert one == two
