"""Random plans, and every choice among their options, each built and asked about through the public functions."""

import itertools
import random
from dataclasses import dataclass, field, replace
from functools import cached_property

import networkx as nx

import reldd
from reldd import Device, Harden, NewDevice, NewLink, NewServer
from tests.devices.oracle import random_devices

INDICES = ("saifi", "saidi", "eens")
EVENTS = ("connected", "served", "reaches", "within", "most served", "either", "flow", "surviving")
MEANS = ("clients", "demand", "served clients", "components", "largest flow", "unserved flow")
_WITH_SERVERS = ("served", "within", "most served", "surviving", "clients", "demand", "served clients", "unserved flow")


@dataclass
class Case:
    kind: str
    graph: nx.MultiGraph
    clients: list
    options: list = field(default_factory=list)
    risks: list = field(default_factory=list)
    rules: dict = field(default_factory=dict)

    def objective(self, servers=(0,)):
        servers, clients, last = list(servers), self.clients, len(self.graph) - 1
        return {
            "connected": lambda: reldd.Connected(),
            "served": lambda: reldd.Served(servers, clients),
            "reaches": lambda: reldd.Reaches(0, clients),
            "within": lambda: reldd.Served(servers, clients, within=2),
            "most served": lambda: reldd.ServedClients(servers, clients) >= len(clients) - 1,
            "either": lambda: reldd.Reaches(0, [last]) | reldd.Reaches(1, [2]),
            "flow": lambda: reldd.MaxFlow(0, last) >= 2,
            "surviving": lambda: reldd.Served(servers, clients, surviving=True),
            "clients": lambda: reldd.UnservedClients(servers, clients),
            "demand": lambda: reldd.UnservedDemand(servers),
            "served clients": lambda: reldd.ServedClients(servers, clients),
            "components": lambda: reldd.Components(),
            "largest flow": lambda: reldd.MaxFlow(0, last),
            "unserved flow": lambda: reldd.UnservedDemand(servers, capacity="capacity"),
        }.get(self.kind, lambda: self.kind)()

    @property
    def sign(self):
        return -1 if self.kind in ("served clients", "largest flow") else 1

    def plan(self, **more):
        how = {"servers": [0], **self.rules} if self.kind in INDICES else {"node_q": "q"}
        return reldd.best_plan(self.graph, self.objective(), self.options, dependencies=self.risks, **how, **more)

    @cached_property
    def every_choice(self):
        """The figure of each set of options that may go together."""
        sizes = range(len(self.options) + 1)
        choices = (own for size in sizes for own in itertools.combinations(self.options, size))
        allowed = (own for own in choices if not any(itertools.starmap(_clash, itertools.combinations(own, 2))))
        return {frozenset(own): self.figure(own) for own in allowed}

    def figure(self, chosen):
        graph, risks, servers, devices = self.graph.copy(), list(self.risks), [0], []
        for option in chosen:
            if isinstance(option, NewLink):
                data = dict(option.attributes)
                own = data.pop("devices", ())
                link = option.u, option.v, graph.add_edge(option.u, option.v, **_renamed(data))
                devices += [replace(device, link=link) for device in own]
            elif isinstance(option, NewDevice):
                devices.append(option.device)
            elif isinstance(option, NewServer):
                servers.append(option.node)
            else:
                given = {name: x for name in ("q", "rate", "repair") if (x := getattr(option, name)) is not None}
                if option.part == "duct":
                    risks[0] = replace(risks[0], **given)
                else:
                    parts = graph.edges if isinstance(option.part, tuple) else graph.nodes
                    parts[option.part].update(_renamed(given))
        graph = reldd.with_devices(graph, devices) if devices else graph
        if self.kind in INDICES:
            return getattr(reldd.service_indices(graph, servers, dependencies=risks, **self.rules), self.kind)
        arguments = graph, self.objective(servers)
        if self.kind in EVENTS:
            return reldd.reliability(*arguments, node_q="q", dependencies=risks, backend="stream").unreliability
        return float(reldd.expectation(*arguments, node_q="q", dependencies=risks, backend="stream"))


def cost_of(chosen):
    return sum(option.cost for option in chosen)


def _renamed(data):
    return {{"rate": "failure_rate", "repair": "repair_time"}.get(name, name): x for name, x in data.items()}


def _clash(one, other):
    if one.group is not None and one.group == other.group:
        return True
    if isinstance(one, Harden) and isinstance(other, Harden) and one.part == other.part:
        return {(x.rate is None, x.repair is None) for x in (one, other)} != {(True, False), (False, True)}
    if isinstance(one, NewDevice) and isinstance(other, NewDevice):
        return (one.device.link, one.device.node) == (other.device.link, other.device.node)
    return isinstance(one, NewServer) and isinstance(other, NewServer) and one.node == other.node


def random_case(seed, kind, options=5):
    rng, by_rates = random.Random(f"{seed} {kind}"), kind in INDICES
    directed = kind not in ("connected", "components") and rng.random() < 0.2
    graph, size, rarity = (
        (nx.MultiDiGraph if directed else nx.MultiGraph)(),
        rng.randint(4, 6),
        rng.choice([1, 0.01, 1e-4]),
    )

    def failing():
        if by_rates:
            return {"rate": rng.choice([0.5, 2, 100 * rng.random()]) * rarity**0.5, "repair": rng.choice([2, 5, 30])}
        return {"q": rarity * rng.choice([0.1, 0.4 * rng.random()])}

    graph.add_nodes_from(range(size))
    spanning = [(rng.randrange(node), node) for node in range(1, size) if rng.random() < 0.95]
    for ends in spanning + [rng.sample(range(size), 2) for _ in range(rng.randint(1, 3))]:
        graph.add_edge(*ends, capacity=rng.randint(1, 3), **_renamed(failing()))
    clients = sorted(rng.sample(range(1, size), rng.randint(2, size - 1)))
    for node in graph:
        graph.add_node(node, **_renamed(failing()) if rng.random() < 0.1 else {} if by_rates else {"q": 0})
        graph.add_node(
            node, customers=rng.randint(1, 9) * (node in clients), demand=rng.randint(1, 3) * (node in clients)
        )
    links, is_fitted = list(graph.edges), rng.random() < (0.8 if by_rates else 0.3)
    times, doubts = rng.choice([(None,), (None, 0, 0.5), (0.1, 0.5, 1.5, 3, 4)]), rng.choice([(1,), (1,), (1, 0.8)])
    if is_fitted:
        devices = random_devices(rng, graph, times, doubts, density=0.3)
        devices = devices if rng.random() < 0.5 else [replace(x, open=False, p=1) for x in devices]
        graph = reldd.with_devices(graph, [*devices, Device(links[0], links[0][0], "breaker")])
    case = Case(kind, graph, clients)
    if rng.random() < 0.25:
        case.risks = [reldd.SharedRisk(rng.sample(links, 2), name="duct", **failing())]
    if by_rates:
        case.rules = {"overlaps": rng.random() < 0.6, "momentary": rng.choice([False, False, False, 0.7])}
        case.rules["switching"] = rng.choice([0, 1, 1]) if is_fitted else None
    kinds = rng.sample(["link", "harden", "harden", *["server"] * (by_rates or kind in _WITH_SERVERS)], 2)
    kinds += ["device"] * rng.choice([0, 2, 20]) * is_fitted
    for _ in range(options):
        common = {"cost": rng.randint(1, 5), "group": rng.choice([None, None, None, "a"])}
        what, link = rng.choice(kinds), rng.choice(links)
        if what == "link":
            ends = rng.choice([(1, size - 1), rng.sample(range(size), 2)])
            sorts = [Device(None, end, rng.choice(["breaker", "switch"]), time=rng.choice(times)) for end in ends]
            sorts[0] = replace(sorts[0], open=rng.random() < 0.5)
            fitted = {"devices": sorts[: rng.choice([0, 1, 2, 2])]} if is_fitted else {}
            case.options.append(NewLink(*ends, capacity=2, **failing(), **fitted, **common))
        elif what == "harden":
            part = rng.choice([link, link, link, links[0], *["duct"] * len(case.risks)])
            better = {name: x * rng.choice([0, 0.1, 0.1, 0.5, 2]) for name, x in failing().items()}
            if by_rates and rng.random() < 0.6:
                better.pop(rng.choice(list(better)))
            elif rng.random() < 0.15:
                part = rng.randrange(size)
            case.options.append(Harden(part, **better, **common))
        elif what == "server":
            case.options.append(NewServer(rng.randrange(1, size), **common))
        else:
            sort = rng.choice(["switch", "switch", "valve", "fuse"])
            device = Device(link, rng.choice(link[:2]), sort, open=rng.random() < 0.08, time=rng.choice(times))
            case.options.append(NewDevice(device, **common))
    return case
