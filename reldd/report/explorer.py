"""What the page's script is told: the network, its devices, where everything lies, and the tables."""

from __future__ import annotations

import math
from itertools import chain, pairwise
from typing import Any

import numpy as np

from reldd.diagram.faults import STEPS, segments_of
from reldd.errors import InputError
from reldd.model.devices import CLEARING
from reldd.model.switching.faults import switching_times
from reldd.model.switching.labels import device_label
from reldd.model.switching.notes import supply_the_clients
from reldd.model.switching.operation import Moment, Operation
from reldd.plot.style import HEAT, OPTIONS
from reldd.runtime.tabulate import printable

from .sheet import Path
from .study import Study


def data(study: Study) -> dict[str, Any]:
    structure, network, sheet, terms = study.model.structure, study.model.network, study.sheet, study.terms
    shapes: dict[Path, int] = {}
    own_ids = (data.get("id") for data in network.link_data)
    ids = [*own_ids, *network.nodes, *(risk.name for risk in structure.risks)]
    return {
        "network": network_data(study),
        "names": study.names,
        "ids": ["" if each is None else printable(each) for each in ids],
        "labels": [printable(network.label(node)) for node in range(len(network.nodes))],
        "map": {
            "size": sheet.size,
            "points": [axis for path in sheet.paths[structure.first_node :] for axis in path[0]],
            "shapeOf": [shapes.setdefault(path, len(shapes)) for path in sheet.paths[: structure.first_node]],
            "shapes": list(map(_in_steps, shapes)),
            "risks": list(map(sheet.places, range(structure.first_risk, structure.part_count))),
            "targets": study.targets,
            "note": sheet.note,
            "heat": HEAT,
            "options": OPTIONS,
        },
        "terms": terms._asdict()
        | {
            "client": study.client,
            "links": terms.links,
            "nodes": terms.nodes,
            "unit": printable(study.demand_unit or ""),
        },
        "caveat": study.caveat,
        "listings": [listing.data(study.names) for listing in study.listings],
    }


def network_data(study: Study) -> dict[str, Any]:
    """All that `script/network.js` needs to say who is cut off."""
    structure, network = study.model.structure, study.model.network
    amounts = {"customers": study.customers, "demand": study.demand}
    return {
        "nodes": len(network.nodes),
        "ends": np.column_stack([network.tails, network.heads]).ravel().tolist(),
        "oneWay": np.flatnonzero(network.one_way).tolist(),
        "risks": list(map(structure.members, structure.risks)),
        "sources": study.supply.sources,
        "isHub": not study.sources,
        "clients": study.clients,
        "repairs": list(map(_short, study.repairs)),
        **{name: own and [_short(own.get(node, 0)) for node in network.nodes] for name, own in amounts.items()},
        **_devices(study),
    }


def _devices(study: Study) -> dict[str, Any]:
    """They stand as for the service indices, which close the open points that some clients always need."""
    if study.faults is None:
        return {"parted": None, "devices": [], "responses": [], "switching": []}
    structure, can_fail = study.model.structure, study.model.q > 0
    operation = Operation(structure, study.supply.sources)
    try:
        hours = switching_times(structure, study.model.q, operation, study.rules.switching)
    except InputError:
        hours = np.full(len(can_fail), np.nan)
    supply_the_clients(operation, Moment(0, not hours[can_fail].any()), study.clients)
    if not operation.only_valves:
        hours[~can_fail & (hours == 0)] = np.nan  # nobody had to give these
    devices = [(end, device) for end, own in operation.devices.items() for device in own]
    segments = list(segments_of(study.faults))
    as_in_faults = chain.from_iterable(segments[0][1]._responses.operation.devices.values())
    number = {id(device): at for at, device in enumerate(as_in_faults)}
    return {
        "parted": list(operation.devices),
        "devices": [
            [end, printable(device_label(study.model.network, x)), x.open, x.kind in CLEARING, x.p, x.time]
            for end, x in devices
        ],
        "responses": [
            [own[0], *([number[id(device)] for device in getattr(fault, step)] for step in STEPS)]
            for own, fault in segments
        ],
        "switching": list(map(_short, hours.tolist())),
    }


def _in_steps(path: Path) -> list[int]:
    """Each point but the first as the way from the one before, which takes fewer digits."""
    return list(chain(path[0], *((x - u, y - v) for (u, v), (x, y) in pairwise(path))))


def _short(number: float | None) -> float | None:
    return None if number is None or math.isnan(number) else float(f"{number:.12g}")
