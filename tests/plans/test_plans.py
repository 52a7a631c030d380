import csv
import itertools
import json
import math
import random

import networkx as nx
import pytest

import reldd
from reldd import Device, Harden, InputError, InputWarning, NewDevice, NewLink, NewServer, best_plan
from reldd.backends import thresholds
from reldd.planner.plans import gains, objectives
from reldd.runtime.clock import clock
from tests.support import SHARED, close, needs_shared

DATA = SHARED / "data"
ROWS = json.loads((SHARED / "expected-operations.json").read_text())["plans"]["rows"] if SHARED.is_dir() else []
PATH = nx.path_graph(4)


def grid_options(size, q=1e-3):
    rng = random.Random(size)
    return (grid := nx.grid_2d_graph(size, size)), [
        Harden(link, cost=rng.randint(1, 9), q=q / 10) for link in grid.edges
    ]


@needs_shared
@pytest.mark.parametrize("row", ROWS, ids=lambda row: str(row["cost"]))
def test_the_cheapest_designs_of_five_nodes_are_proven(row):
    links = list(csv.reader((DATA / "design-five-nodes.csv").read_text().splitlines()))[1:]
    options = [
        NewLink(u, v, cost=int(cost) * times, p=p, group=(u, v)) for u, v, cost in links for p, times in row["kinds"]
    ]
    plan = best_plan(nx.empty_graph("12345"), reldd.Connected(), options, target=1 - row["least"])
    assert (plan.cost, plan.bound, plan.optimal) == (row["cost"], row["cost"], True)


@needs_shared
def test_the_best_ten_switches_of_rbts_bus_2_are_at_the_heads_of_its_sections():
    graph = reldd.read(DATA / "feeders/rbts2_C.links.csv", nodes=DATA / "feeders/rbts2_C.nodes.csv", devices=True)
    plan = best_plan(graph, "saidi", reldd.device_options(graph, cost=1), budget=10, servers="SP", gap=0)
    sections = {graph.edges[option.device.link]["id"] for option in plan.chosen}
    assert (sections, plan.optimal) == ({f"S{n}" for n in (4, 7, 10, 14, 18, 21, 24, 29, 32, 34)}, True)
    fitted = reldd.with_devices(graph, [option.device for option in plan.chosen])
    assert plan.after == close(reldd.service_indices(fitted, "SP").saidi)


@pytest.mark.parametrize("q", [1e-2, 1e-20])
def test_among_many_links_the_program_finds_the_best_pair(q):
    ring = nx.cycle_graph(9)
    options = [NewLink(u, v, cost=1, q=q * (1 + (u * v) % 3)) for u, v in nx.non_edges(ring)]
    whole = nx.Graph([*((*link, {"q": q}) for link in ring.edges), *((x.u, x.v, {"q": 1}) for x in options)])
    diagram, base = reldd.compile(whole), nx.get_edge_attributes(whole, "q")

    def unreliability(pair):
        bought = {tuple(sorted((x.u, x.v))): x.attributes["q"] for x in pair}
        return diagram.probability(q={tuple(sorted(x)): own for x, own in base.items()} | bought).unreliability

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(objectives.Objective, "compile", lambda self: None)
        plan = best_plan(ring, None, options, budget=2, gap=0, q=q)
    assert (plan.after, plan.optimal) == (
        close(min(map(unreliability, itertools.combinations(options, 2))), 1e-9),
        True,
    )
    assert plan.stats["plans"] < math.comb(len(options), 2) / 2


def test_on_a_long_feeder_the_switches_are_where_dynamic_programming_puts_them():
    rng, count = random.Random(1), 200
    rates, customers = ([rng.uniform(0.01, 0.1) for _ in range(count)] for _ in range(2))
    line = reldd.with_rates(nx.path_graph(count + 1), dict(zip(nx.path_graph(count + 1).edges, rates, strict=True)), 5)
    line = reldd.with_devices(line, [Device((0, 1), 0, "breaker")])
    behind, before = [*itertools.accumulate(customers[::-1])][::-1], [0, *itertools.accumulate(rates)]
    waits = [behind[at] * (before[-1] - before[at]) for at in range(count)]  # from a switch at each link on
    for _ in range(4):
        waits = [
            min([waits[at], *(behind[at] * (before[to] - before[at]) + waits[to] for to in range(at + 1, count))])
            for at in range(count)
        ]
    how = {"servers": 0, "customers": dict(enumerate(customers, 1)), "switching": 1, "overlaps": False}
    plan = best_plan(line, "saidi", reldd.device_options(line, cost=1), budget=4, gap=0, **how)
    assert (plan.after, plan.optimal) == (close(before[-1] + 4 * waits[0] / behind[0], 1e-9), True)


def test_two_links_that_gain_nothing_alone_are_bought_together():
    graph, options = nx.empty_graph(3), [NewLink(0, 1, cost=0.1, p=0.5), NewLink(1, 2, cost=0.2, p=0.5)]
    plan = best_plan(graph, None, options, budget=0.3)
    assert (plan.chosen, plan.cost, plan.after, plan.contributions) == (
        options,
        0.3,
        0.75,
        dict.fromkeys(options, 0.25),
    )


def test_a_plan_prints_and_money_that_gains_nothing_stays_unspent():
    options = [NewLink(0, 3, cost=5, name="ring"), NewLink(1, 1, cost=1), Harden((1, 2), cost=1, p=0.25)]
    plan = best_plan(PATH, None, options, budget=100, p=0.5)
    assert " ".join(str(plan).split()) == (
        "objective unreliability before 0.875 after 0.6875 cost 5 of 100 proof optimal "
        "option kind cost contribution ring (0 – 3) link 5 0.1875"
    )
    assert plan.to_frame().to_dict("list") == {"kind": ["link"], "cost": [5], "contribution": [0.1875]}
    assert plan.intervals == {"before": (0.875, 0.875), "after": (0.6875, 0.6875)}


def test_a_plan_gives_an_index_in_its_unit():
    main = reldd.with_rates(nx.Graph([(0, 1)], demand_unit="LPS"), rate=1, repair=10)
    main.nodes[1]["demand"] = 5
    plan = best_plan(main, "eens", [Harden((0, 1), cost=1, repair=2)], budget=1, servers=0, overlaps=False)
    assert "after      10 LPS × hours a year, or 36 m³" in str(plan)


def test_the_curve_has_the_best_plan_for_each_budget():
    grid, options = grid_options(3)
    curve = best_plan(grid, None, options, budget=12, q=1e-3, gap=0).curve()
    assert [plan.budget for plan in curve] == list(range(0, 25, 3))
    alone = [best_plan(grid, None, options, budget=plan.budget, q=1e-3, gap=0).after for plan in curve]
    assert list(curve.to_frame()["after"]) == close(alone, 1e-9)


def test_trips_levels_joints_and_simulations_can_be_planned_for():
    timetable = nx.MultiDiGraph([("a", "b", {"time": 1, "trip": "x"}), ("b", "c", {"time": 2, "trip": "y"})])
    trips = reldd.shared_risks(timetable, "trip", q=0.5)
    options = [
        NewLink("b", "c", cost=1, time=0, p=1),
        NewLink("a", "c", cost=1, time=3, p=0.5),
        Harden("x", cost=1, p=1),
    ]
    plan = best_plan(timetable, reldd.Journey("a", "c"), options, budget=2, p=1, dependencies=trips)
    assert (plan.chosen, plan.after) == (options[1:], 0.25)

    pipe, options = (
        nx.Graph([(0, 1)]),
        [NewLink(0, 1, cost=1, capacity={0: 0.5, 3: 0.5}), NewLink(0, 1, cost=1, capacity=1)],
    )
    plan = best_plan(pipe, reldd.MaxFlow(0, 1, {(0, 1): {1: 0.5, 2: 0.5}}), options, budget=1, p=1)
    assert (plan.chosen, plan.before, plan.after) == (options[:1], 1.5, 3)
    options = [NewServer(1, cost=1, supply={0: 0.5, 4: 0.5}), NewServer(1, cost=2, supply=3)]
    plan = best_plan(pipe, reldd.UnservedDemand(0, {1: 4}, capacity=1), options, target=0, p=1)
    assert (plan.chosen, plan.before, plan.after) == (options[1:], 3, 0)

    joint, options = reldd.Joint([(0, 1), (1, 2)], {(True, True): 0.5, (False, False): 0.5}), [NewLink(0, 3, cost=1)]
    assert best_plan(PATH, None, options, budget=1, p=0.5, dependencies=joint).after == 0.625
    job = reldd.Simulated(lambda down: not {(0, 1), (0, 3, "new")} <= down, monotone=True)
    assert best_plan(PATH, job, options, budget=1, p=0.5).after == 0.25


@pytest.mark.parametrize("stop", [KeyboardInterrupt, "timeout", "stall"])
def test_a_search_that_is_stopped_gives_the_best_plan_so_far_and_a_true_bound(stop, monkeypatch):
    grid, options = grid_options(9, q=0.05)
    judge, judged = objectives.Objective._asked, []

    def stopping(self, basket):
        if len(judged) == 2 and stop is KeyboardInterrupt:
            raise KeyboardInterrupt
        judged.append(judge(self, basket))
        if len(judged) == 2:
            monkeypatch.setattr(clock, "_stopped_for", clock._stopped_for - 1e4)
        return judged[-1]

    monkeypatch.setattr(objectives.Objective, "compile", lambda self: None)
    monkeypatch.setattr(objectives.Objective, "_asked", stopping)
    monkeypatch.setattr(thresholds, "QUICK_LISTING", 0)
    monkeypatch.setattr(thresholds, "PATIENCE", -1e9 if stop == "stall" else 30)
    with pytest.warns(InputWarning, match="this is the best plan found"):
        plan = best_plan(grid, None, options, budget=20, q=0.05, gap=0, timeout=600 if stop == "timeout" else None)
    assert (plan.optimal, plan.stats["stopped_by"]) == (False, "interrupt" if stop is KeyboardInterrupt else stop)
    assert 0 < plan.bound < plan.after <= plan.before
    assert plan.chosen or stop == "stall"


def test_where_no_bound_is_known_no_plan_is_called_optimal(monkeypatch):
    monkeypatch.setattr(thresholds, "QUICK_LISTING", 0)
    monkeypatch.setattr(thresholds, "LONG_LISTING", 0)
    options, event = [NewLink(u, v, cost=1) for u, v in nx.non_edges(PATH)], reldd.Connected(surviving=True)
    with pytest.warns(InputWarning, match="no bound is proven"):
        plan = best_plan(PATH, event, options, budget=1, p=0.9, node_p=0.9)
    assert (plan.chosen[0].u, plan.chosen[0].v, plan.bound, plan.optimal) == (0, 3, 0, False)
    with pytest.warns(InputWarning, match="estimates"):
        plan = best_plan(PATH, None, options, budget=1, p=0.5, backend="sampling", seed=1, samples=10_000)
    assert (plan.exact, plan.bound, plan.optimal, plan.after) == (False, 0, False, close(0.6875, 0.03))


def test_contributions_that_would_take_long_are_estimated_and_say_so(monkeypatch):
    line = reldd.with_rates(nx.path_graph(40), rate=0.1, repair=5)
    options = [Harden(link, cost=1, rate=0.01) for link in line.edges]
    plan = best_plan(line, "saifi", options, budget=3, servers=0, overlaps=False)
    monkeypatch.setattr(thresholds, "LONG_LISTING", 0)
    with pytest.warns(InputWarning, match="estimates from the likeliest failures"):
        assert list(plan.contributions.values()) == close([0.09 * behind / 39 for behind in (39, 38, 37)], 1e-9)


def test_new_links_are_ranked_many_at_once(monkeypatch):
    grid, asked = nx.grid_2d_graph(3, 4), gains.Importances
    candidates, batches = list(nx.non_edges(grid)), []
    monkeypatch.setattr(gains, "Importances", lambda *given: batches.append(given) or asked(*given))
    monkeypatch.setattr(clock, "now", lambda: 0.0)
    before = reldd.reliability(grid, q=0.01).unreliability
    for link, gain in reldd.best_new_links(grid, None, candidates, q=0.01):
        assert before - gain == close(reldd.reliability(nx.Graph([*grid.edges, link]), q=0.01).unreliability)
    assert 0 < len(batches) <= len(candidates) / 4


def test_a_target_out_of_reach_says_what_can_be_reached():
    with pytest.raises(InputError, match=r"from 0.875 to 0.1: the best reaches 0.6875 for a cost of 5; ask for less"):
        best_plan(PATH, None, [NewLink(0, 3, cost=5), NewLink(1, 1, cost=1)], target=0.1, p=0.5)


def test_the_first_devices_of_a_network_divide_one_segment():
    with pytest.warns(InputWarning, match="no devices yet"):
        plan = best_plan(PATH, reldd.Reaches(0, 1), [NewDevice(Device((1, 2), 1, "valve"), cost=1)], budget=1, p=0.5)
    assert (plan.before, plan.after) == (0.875, 0.5)


@pytest.mark.parametrize(
    ("options", "more", "message"),
    [
        (lambda: [NewLink(0, 3)], {}, r"NewLink\(0, 3\) has no cost"),
        (lambda: [NewLink(0, 3, cost=-1)], {}, "cost of NewLink.* is -1"),
        (lambda: [NewLink(0, 9, cost=1)], {}, r"NewLink\(0, 9, cost=1\): the network has no node 9"),
        (lambda: [NewLink(0, 3, cost=1)], {"p": dict.fromkeys(PATH.edges, 0.5)}, "give the option p= or q="),
        (lambda: [NewLink(0, 3, cost=1, devices=[Device(None, 1)])], {}, "put it at 0 or 3"),
        (lambda: [Harden((0, 3), cost=1, q=0)], {}, r"Harden\(\(0, 3\).*no link"),
        (lambda: [Harden("duct", cost=1, q=0)], {}, "no link, node or shared risk 'duct'"),
        (lambda: [Harden((0, 1), cost=1)], {}, "changes nothing"),
        (lambda: [Harden((0, 1), cost=1, rate=2)], {}, "has no repair time"),
        (lambda: [NewDevice(Device((0, 1), 3), cost=1)], {}, "no end of that link"),
        (lambda: [NewServer(2, cost=1)], {}, "has no servers"),
        (lambda: [(0, 3)], {}, "not an option"),
        (lambda: "options.csv", {}, "read_options"),
        (list, {"target": 0.1}, "either a budget"),
        (list, {"budget": -1}, "budget is -1"),
        (list, {"gap": 5}, "gap is 5"),
        (list, {"servers": 0}, "servers goes only with"),
        (list, {"objective": "saidi"}, "needs failure rates, so leave out p"),
        (list, {"objective": "saidi", "p": None}, "name them with servers="),
        (list, {"objective": "caidi", "p": None}, "no objective 'caidi'"),
    ],
)
def test_bad_input_is_explained(options, more, message):
    with pytest.raises(InputError, match=message):
        best_plan(PATH, **{"objective": None, "budget": 1, "p": 0.5} | more, options=options())
