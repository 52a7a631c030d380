"""The rules of `tolerance`, through the public functions."""

import _thread
import json
import random
import threading

import networkx as nx
import pytest

import reldd
from reldd import Connected, InputError, Journey, Served, TooLargeError, UnservedClients
from reldd.model.bounds import certain_digits, outward
from tests.support import SHARED, close, needs_shared

WIDE = nx.grid_2d_graph(24, 24)
LARGE = (
    [row for row in json.loads((SHARED / "expected-large.json").read_text()) if "q" in row] if SHARED.is_dir() else []
)


def overlap(ours, theirs):
    return ours[0] <= theirs[1] * (1 + 1e-12) and theirs[0] <= ours[1] * (1 + 1e-12)


def test_a_tolerance_gives_certain_bounds_and_none_gives_an_exact_answer():
    exact, bounded = reldd.reliability(WIDE, q=1e-4), reldd.reliability(WIDE, q=1e-4, tolerance=1e-4)
    assert (exact.exact, exact.interval, exact.confidence, exact.backend) == (True, None, None, "treewidth")
    assert "pruned join" in exact.stats["why"]
    assert (bounded.exact, bounded.confidence) == (False, 1.0)
    for value, (low, high) in (
        (exact.reliability, bounded.interval),
        (exact.unreliability, bounded.unreliability_interval),
    ):
        assert low <= value <= high <= low * (1 + 1e-4)
    assert "certain" in str(bounded)


def test_an_exact_answer_meets_any_tolerance():
    result = reldd.reliability(nx.cycle_graph(3), p=0.5, tolerance=0.1)
    assert (result.exact, result.interval) == (True, (0.5, 0.5))
    mean = reldd.expectation(nx.path_graph(3), reldd.Components(), p=0.5, tolerance=0.1)
    assert (mean, mean.exact, mean.interval) == (2, True, (2, 2))
    assert reldd.reachability(nx.path_graph(2), 0, p=0.25).intervals == {0: (0, 0), 1: (0.75, 0.75)}
    assert reldd.distribution(nx.path_graph(2), reldd.Components(), p=0.25).intervals == {
        1: (0.25, 0.25),
        2: (0.75, 0.75),
    }


def test_the_tables_of_a_wide_network_agree_with_each_other():
    asked, quantity = {"q": 1e-3, "tolerance": 1e-4}, UnservedClients([(0, 0), (12, 12)])
    reached = reldd.reachability(WIDE, quantity.servers, **asked)
    shares, mean = reldd.distribution(WIDE, quantity, **asked), reldd.expectation(WIDE, quantity, **asked)
    for table, largest in ((reached, max(reached.unreached.values())), (shares, max(shares.values()))):
        assert not table.exact
        assert max(high - low for low, high in table.intervals.values()) <= 1e-4 * largest
    assert overlap(mean.interval, shares.mean_interval)
    assert overlap(mean.interval, [sum(ends) for ends in zip(*reached.intervals.values(), strict=True)])
    assert overlap(shares.intervals[0], reldd.reliability(WIDE, Served(quantity.servers), **asked).interval)
    assert reached.intervals[0, 0] == (0, 0)


def test_running_out_of_time_gives_the_bounds_so_far():
    result = reldd.reliability(WIDE, q=0.02, tolerance=1e-11, timeout=0.3)
    assert (result.exact, result.confidence, result.stats["stopped_by"]) == (False, 1.0, "timeout")
    assert overlap(result.unreliability_interval, (4 * 0.02**2, 6 * 0.02**2 + 200 * 0.02**3))


def test_a_refusal_gives_the_bounds_and_a_tolerance_that_answers():
    with pytest.raises(TooLargeError, match=r"unreliability is certainly 0\.000\d+ to 0\.000\d+.*tolerance=") as caught:
        reldd.reliability(WIDE, q=0.01, max_memory="20MB")
    tolerance = float(str(caught.value).partition("tolerance=")[2].split()[0])
    assert not reldd.reliability(WIDE, q=0.01, max_memory="20MB", tolerance=tolerance).exact


def test_ctrl_c_stops_a_pruned_join_and_its_threads():
    reldd.reliability(WIDE, q=1e-4, tolerance=0.1)
    threading.Timer(1, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        reldd.reliability(WIDE, q=0.03, tolerance=1e-12, timeout=100, backend="treewidth")
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("reldd") and thread.is_alive()][2:]


@pytest.mark.filterwarnings("ignore::reldd.InputWarning")
def test_what_no_failure_can_change_is_exact_on_a_wide_network():
    one_way = nx.DiGraph(list(WIDE.edges) + [(b, a) for a, b in WIDE.edges if a > (3, 0)] + [("cut off", (0, 0))])
    result = reldd.reliability(one_way, Served([(0, 0)]), q=1e-3, backend="treewidth")
    assert (result.exact, result.reliability) == (True, 0)


def test_the_best_new_link_of_a_wide_network_is_found():
    (best, gain), (_, less) = reldd.best_new_links(WIDE, None, [((9, 9), (10, 10)), ((0, 0), (1, 1))], q=1e-5)
    assert (best, gain, less) == (((0, 0), (1, 1)), close(1e-10, 1e-3), close(2e-20, 1e-3))


@pytest.mark.parametrize("hops", ["multi", "single"])
def test_dropping_light_states_bounds_journeys(hops):
    for seed in range(3):
        contacts = reldd.random_contacts(nx.complete_graph(7), seed=seed)
        failures = {"p": 0.6, "node_q": 0.01 * (seed % 2)}
        truth = reldd.reliability(contacts, Journey(0, 6, hops=hops), **failures)
        found = reldd.reliability(contacts, Journey(0, 6, hops=hops), **failures, backend="stream", tolerance=0.2)
        assert overlap(found.unreliability_interval, [truth.unreliability] * 2)
        everyone = reldd.reachability(contacts, 0, hops=hops, **failures)
        bounded = reldd.reachability(contacts, 0, hops=hops, **failures, tolerance=0.2)
        assert all(overlap(bounded.intervals[node], [everyone.unreached[node]] * 2) for node in contacts)


def test_a_mean_from_frontier_search_is_exact_at_any_tolerance():
    graph, quantity = nx.petersen_graph(), reldd.FewestClients([0, 5])
    mean = reldd.expectation(graph, quantity, q=0.01, backend="stream", tolerance=0.5)
    assert (mean.exact, mean) == (True, close(reldd.expectation(graph, quantity, q=0.01, backend="treewidth")))


def test_a_tolerance_is_not_for_sampling():
    with pytest.raises(InputError, match="takes no tolerance"):
        reldd.reliability(WIDE, q=0.1, backend="sampling", tolerance=0.1)


def test_only_certain_digits_are_shown():
    assert certain_digits((0.123449, 0.123451)) == "0.12345"
    assert certain_digits((0.29999999, 0.30000001)) == "0.3000000"
    assert certain_digits((0, 3.01e-9)) == "0 to 3.1e-09"
    rng = random.Random(0)
    for _ in range(300):
        low = 10 ** rng.uniform(-40, 2)
        high = low * (1 + 10 ** rng.uniform(-13, 0))
        shown = [float(end) for end in outward((low, high), 4)]
        assert shown[0] <= low < high <= shown[1]


@needs_shared
@pytest.mark.filterwarnings("ignore::reldd.InputWarning")
@pytest.mark.parametrize("row", LARGE, ids=lambda row: f"{row['file']}-{row['event']}-{row['q']}")
def test_utility_sized_networks_give_their_known_answers(row):
    graph = reldd.read(SHARED / "data" / row["file"])
    servers = [node for node, role in graph.nodes(data="role") if role == "server"]
    event = Served(servers) if row["event"] == "Served" else Connected(row.get("terminals"))
    low, high = reldd.reliability(graph, event, q=row["q"], tolerance=1e-9).unreliability_interval
    assert overlap((low, high), row["unreliability"])
    assert high - low <= 1e-9 * low
    if row["event"] == "Served":
        asked = {"q": row["q"], "tolerance": 1e-6}
        assert len(servers) == row["servers"]
        assert overlap(reldd.expectation(graph, UnservedClients(servers), **asked).interval, row["mean_unserved"])
        reached, table = reldd.reachability(graph, servers, **asked), reldd.importance(graph, event, **asked)
        assert all(overlap(reached.intervals[node], known) for node, known in row["unreached"].items())
        assert all(overlap(table.intervals[tuple(link)], known) for link, *known in row["birnbaum"])
        assert list(reldd.min_cuts(graph, event, 2).count_by_size().values()) == row["cuts_of_one_and_two"]
