"""A limit on length is honoured or refused by everything that takes an event."""

import json
import math
import pickle
from fractions import Fraction

import networkx as nx
import pytest

import reldd
from reldd import InputError, Reaches, Served, UnsupportedError
from reldd.cli.main import main
from tests.support import close

# From a to c: through b in 0.3 km, directly in 0.4, or through d and e in 0.6.
LINKS = [("a", "b", 0.1), ("b", "c", 0.2), ("a", "c", 0.4), ("a", "d", 0.2), ("d", "e", 0.2), ("e", "c", 0.2)]
RING = nx.Graph((tail, head, {"km": km}) for tail, head, km in LINKS)
SOON = Reaches("a", "c", within=0.4, length="km")


def test_events_with_different_limits_differ():
    events = [Reaches("a", "c"), Reaches("a", "c", within=2), SOON, Served("a"), Served("a", within=2)]
    assert len({*events, *pickle.loads(pickle.dumps(events))}) == len(events)
    assert repr(SOON) == "Reaches('a', 'c', within=0.4, length='km')"
    assert repr(reldd.compile(RING, SOON).event) == "Reaches('a', ['c'], within=0.4, length='km')"


@pytest.mark.parametrize(
    "limit", [{"within": x} for x in (-1, math.nan, "3", True)] + [{"length": "km"}, {"within": 1, "length": {}}]
)
def test_a_wrong_limit_is_refused(limit):
    for ask in (
        lambda: Reaches("a", "c", **limit),
        lambda: Served("a", **limit),
        lambda: reldd.paths(RING, "a", "c", **limit),
        lambda: reldd.reachability(RING, "a", p=0.5, **limit),
    ):
        with pytest.raises(InputError, match=r"within|length"):
            ask()


@pytest.mark.parametrize("km", [None, -1, math.nan, math.inf, "far"])
def test_a_wrong_length_is_refused_with_its_link(km):
    graph = RING.copy()
    graph.edges["d", "e"]["km"] = km
    with pytest.raises(InputError, match=r"link \('e', 'd'\)|link \('d', 'e'\)"):
        reldd.reliability(graph, SOON, p=0.5)


def test_a_missing_attribute_names_those_that_there_are():
    with pytest.raises(InputError, match="no link has the attribute 'miles'; name one of 'km'"):
        reldd.paths(RING, "a", "c", within=1, length="miles")


@pytest.mark.parametrize("event", [SOON, Served("a", within=2), ~SOON | reldd.Connected()])
@pytest.mark.parametrize("method", ["partitions", "two-tree", "rare-event", "cluster-popping"])
def test_methods_that_know_no_lengths_refuse(event, method):
    with pytest.raises(UnsupportedError, match=r"'auto'|'monte-carlo'"):
        reldd.reliability(RING, event, p=0.5, method=method)


def test_questions_over_a_tree_decomposition_refuse():
    for ask in (
        lambda: reldd.importance(RING, SOON, p=0.5, backend="treewidth"),
        lambda: reldd.min_cuts(RING, SOON, backend="treewidth"),
        lambda: reldd.outages(reldd.with_rates(RING, rate=1, repair=1), SOON, backend="treewidth"),
        lambda: reldd.reachability(RING, "a", p=0.5, within=2, backend="treewidth"),
    ):
        with pytest.raises(UnsupportedError, match="limit on length"):
            ask()
    with pytest.raises(InputError, match="journeys"):
        reldd.reachability(RING, "a", p=0.5, within=2, hops="multi")


@pytest.mark.parametrize("q", [1e-4, 1 - 1e-4])
def test_sampling_keeps_to_plain_monte_carlo_however_rare_the_outcome(q):
    assert reldd.reliability(RING, Served("a", within=2), q=q, backend="sampling", samples=1000).method == "monte-carlo"


def test_every_question_sees_only_the_short_paths():
    shorter = RING.subgraph("abc").copy()
    plain, rated = Reaches("a", "c"), [reldd.with_rates(graph, rate=2, repair=50) for graph in (RING, shorter)]
    assert reldd.reliability(RING, SOON, p=Fraction(1, 2)).reliability == Fraction(5, 8)
    assert reldd.compare(RING, SOON, p=0.5).agree
    assert set(reldd.min_cuts(RING, SOON)) == set(reldd.min_cuts(shorter, plain))
    assert len(reldd.likeliest_cuts(RING, SOON, 5, q=0.1)) == 2
    assert {link: value for link, value in reldd.importance(RING, SOON, p=0.5).items() if value} == dict(
        reldd.importance(shorter, plain, p=0.5)
    )
    assert reldd.outages(rated[0], SOON).frequency == close(reldd.outages(rated[1], plain).frequency)
    assert reldd.lifetime(rated[0], SOON).mttf == close(reldd.lifetime(rated[1], plain).mttf, 1e-6)
    routes = reldd.paths(RING, "a", "c", within=0.4, length="km")
    assert routes.supersets() == reldd.compile(RING, SOON)


def test_a_new_link_helps_only_if_it_is_short_enough():
    found = reldd.best_new_links(RING, SOON, [("d", "c", {"km": 0.21}), ("d", "c", {"km": 0.2})], p=0.5)
    assert [(link[2]["km"], gain) for link, gain in found] == [(0.2, 3 / 32), (0.21, 0)]
    with pytest.raises(InputError, match="has no 'km'"):
        reldd.best_new_links(RING, SOON, [("d", "c")], p=0.5)


def test_a_limit_holds_beside_a_journey():
    graph = RING.copy()
    nx.set_edge_attributes(graph, 1, "time")
    event = reldd.Journey("a", "e") & ~SOON
    assert (
        reldd.reliability(graph, event, p=0.5).reliability
        == reldd.reliability(graph, event, p=0.5, backend="brute").reliability
    )


@pytest.mark.parametrize("event", [Reaches("a", "e", within=1), Served("a", within=0.3, length="km")])
def test_a_limit_that_cannot_be_met_is_warned_of(event):
    with pytest.warns(reldd.InputWarning, match="to 'e' has"):
        assert reldd.reliability(RING, event, p=0.5).reliability == 0


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ring.csv").write_text("source,target,km\n" + "".join(f"{u},{v},{km}\n" for u, v, km in LINKS))

    def run(command, flags):
        status = main([command, "ring.csv", "-p", "0.5", *flags.split()])
        return status, *capsys.readouterr()

    return run


def test_the_commands_take_a_limit(run):
    found = json.loads(run("reliability", "--source a --target c --within 0.3 --length km --json")[1])
    assert (found["reliability"], found["question"]) == (0.25, "a reaches c within a total km of 0.3")
    assert "0.25" in run("reliability", "--source a --target c --within 0.3 --length KM")[1]
    assert json.loads(run("reliability", "--servers a --clients b c --within 1 --json")[1])["reliability"] == 0.25
    for flags in ("", "--backend bdd", "--clients c e"):
        table = json.loads(run("reliability", f"--servers a --within 1 --per-node --json {flags}")[1])["reachability"]
        assert (table["c"], table["e"]) == (0.5, 0)
    for command in ("info", "importance", "cuts", "curve", "compare"):
        assert run(command, "--source a --target c --within 2")[0] == 0


@pytest.mark.parametrize(
    "flags",
    [
        "--within 2",
        "--terminals a c --within 2",
        "--servers a --length km",
        "--servers a --within 2 --at-least 2",
        "--servers a --within 2 --distribution",
        "--source a --target c --within 2 --hops multi",
    ],
)
def test_a_limit_that_would_be_ignored_is_refused(run, flags):
    status, out, error = run("reliability", flags)
    assert (bool(status), out, "--within" in error) == (True, "", True)
