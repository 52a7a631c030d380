"""The page's script says who is cut off, and for how long. It has to agree with the package."""

import json
import random
from importlib.resources import files

import networkx as nx
import pytest

import reldd
from reldd.api.outages import Rules
from reldd.api.rates import repairable
from reldd.diagram.faults import STEPS
from reldd.model.events import bind
from reldd.model.network import Network
from reldd.model.structure import Structure
from reldd.model.switching.labels import device_label
from reldd.report import Study
from reldd.report.explorer import network_data
from tests.support import close

pytestmark = pytest.mark.filterwarnings("ignore::reldd.InputWarning")
SEEDS = range(40)


@pytest.fixture(scope="module")
def ask(browser):
    page = browser.new_page()
    for name in ("elements", "network"):
        page.add_script_tag(content=(files("reldd.report") / "script" / f"{name}.js").read_text(encoding="utf-8"))

    def ask(study, method, arguments):
        code = "(text) => { const [data, method, each] = JSON.parse(text), network = new Network(data); "
        code += "return JSON.stringify(each.map((argument) => network[method](argument))); }"
        return json.loads(page.evaluate(code, json.dumps([network_data(study), method, arguments])))

    yield ask
    page.close()


def random_case(rng, times):
    """A tree with a few more links, some of them one-way or loops, with devices of all kinds and shared risks."""
    count, graph = rng.randint(3, 10), nx.MultiDiGraph()
    pairs = [(rng.randrange(node), node) for node in range(1, count)]
    for ends in pairs + [rng.choices(range(count), k=2) for _ in range(rng.randint(0, 4))]:
        graph.add_edge(*ends, both_ways=rng.random() < 0.85)
    for data in [*graph.nodes.values(), *graph.edges.values()]:
        data.update(failure_rate=rng.random(), repair_time=rng.choice([3, 8]))
    kinds, share = rng.choice([["valve"], ["breaker", "fuse", "switch", "switch"]]), rng.choice([0, 0.3, 0.6])
    devices = [
        reldd.Device(link, node, rng.choice(kinds), open=rng.random() < 0.2, time=rng.choice(times))
        for link in graph.edges
        for node in set(link[:2])
        if rng.random() < share
    ]
    graph = reldd.with_devices(graph, devices) if devices else graph
    risks = [
        reldd.SharedRisk(
            rng.sample(list(graph.edges), 2), rng.sample(range(count), nodes), rate=0.1, repair=5, name=f"r{nodes}"
        )
        for nodes in range(rng.randint(0, 2))
    ]
    servers, switching = sorted({0, rng.choice([0, count - 1])}), 1 if devices and kinds != ["valve"] else None
    network = Network.of(graph)
    model, rates = repairable(Structure.of(network, risks))
    event = bind(reldd.Served(servers), network)
    return graph, servers, risks, Study(event, "", {}, model, None, None, {}, rates, rules=Rules(switching))


def test_parts_that_are_marked_as_down_cut_off_whom_they_do_in_the_package(ask):
    for rng in map(random.Random, SEEDS):
        *_, study = random_case(rng, [None])
        structure, sources = study.model.structure, study.supply.sources
        cases = [rng.sample(range(structure.part_count), rng.randint(1, 3)) for _ in range(10)]
        served = structure.scenario(()).reached(sources)
        expected = [sorted(served - structure.scenario(parts).reached(sources)) for parts in cases]
        assert [found["lost"] for found in ask(study, "cutOff", cases)] == expected


def test_a_fault_has_the_devices_and_the_clients_of_the_table_of_faults(ask):
    restored = 0
    for rng in map(random.Random, SEEDS):
        graph, servers, risks, study = random_case(rng, [None])
        if (table := reldd.contingencies(graph, servers, dependencies=risks).faults) is None:
            continue
        parts, names = list(range(study.model.structure.part_count)), study.model.network.nodes
        for part, found, steps in zip(parts, ask(study, "fault", parts), ask(study, "response", parts), strict=True):
            fault, back = table._by_part[part], [node for group in found["restored"] for node in group["nodes"]]
            assert {names[node] for node in found["waiting"]} - {*servers} == fault.waiting
            assert {names[node] for node in back} - {*servers} == fault.restored
            expected = [[device_label(study.model.network, x) for x in getattr(fault, step)] for step in STEPS]
            assert [[device["name"] for device in step] for step in steps] == expected
            restored += len(back)
    assert restored > 50


def test_the_hours_of_each_fault_add_up_to_the_downtime_of_each_node(ask):
    for rng in map(random.Random, SEEDS):
        graph, servers, risks, study = random_case(rng, [None, None, 0, 0.5, 2, 4])
        rules = {"switching": study.rules.switching, "overlaps": False, "dependencies": risks}
        outages, names = reldd.service_indices(graph, servers, **rules).nodes, study.model.network.nodes
        hours = dict.fromkeys(range(len(names)), 0)
        for rate, found in zip(study.rates, ask(study, "fault", list(range(len(study.rates)))), strict=True):
            for group in [*found["restored"], {"hours": found["repair"], "nodes": found["waiting"]}]:
                hours |= {node: hours[node] + rate * group["hours"] for node in group["nodes"]}
        served = [node for node in study.clients if outages[names[node]].unavailability < 1]
        assert [hours[node] for node in served] == close([outages[names[node]].downtime for node in served], 1e-9)
