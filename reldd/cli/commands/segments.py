"""`reldd segments`."""

from __future__ import annotations

import argparse

from reldd.api.segments import Segment, segments
from reldd.cli import output, parts, reading, switching
from reldd.cli.export import Export
from reldd.diagram.variables import Variables
from reldd.errors import InputError
from reldd.model.network import Network
from reldd.model.results.tabular import Table
from reldd.model.structure import Structure
from reldd.runtime.words import counted
from reldd.writers.sheet import Sheet


def add_arguments(parser: argparse.ArgumentParser) -> None:
    reading.add_arguments(parser)
    output.add_top(parser.add_argument_group("segments"), "N segments with the most links")
    output.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    args.devices = args.devices or [True]  # there is nothing to ask without them
    graph, _ = reading.load(args)
    found = segments(graph)
    if (network := found[0]._network).segments is None:
        raise InputError(
            "the network has no devices, so it has no segments to tell apart; give them with --devices FILE"
        )
    variables = Variables.of_all(structure := Structure(network), True)
    export, listed = Export.of(args, structure), list(enumerate(found, 1))[: output.needed(args)]
    members = [(number, part) for number, segment in listed for part in segment._parts()]
    numbers = [part for _, part in members]
    table = parts.table(variables, numbers, ("segment",), [(number,) for number, _ in members])
    if export:
        export.write(export.sheet("segments", table, parts=numbers), _devices(export, network, listed))
    if args.json:
        records = [
            {
                "segment": number,
                "parts": [parts.fields(variables, part) for part in x._parts()],
                "devices": [switching.device_fields(network, y) for y in x.devices],
            }
            for number, x in listed
        ]
        output.print_json({"count": len(found), "segments": records})
    elif args.csv:
        output.print_csv(table, ("segment", *parts.COLUMNS))
    else:
        shown = [(number, x._cells()) for number, x in listed[: output.printed(args)]]
        title = f"The devices make {counted(len(found), 'segment')}. The largest ({len(shown):,}):"
        rows = [(number, *x[:2], x[3] or x[4], x[5]) for number, x in shown]
        output.print_table(title, ("segment", "links", "nodes", "holds", "shut off by"), rows)
    return 0


def _devices(export: Export, network: Network, listed: list[tuple[int, Segment]]) -> Sheet:
    """A row for each segment that a device shuts off."""
    fitted = [(number, device) for number, segment in listed for device in segment.devices]
    columns = ("source", "target", "key", "node", "kind", "open", "time", "p", "name")
    known = ((number, switching.device_fields(network, device)) for number, device in fitted)
    table = Table(("segment", "id", *columns), [(number, x["link"], *map(x.get, columns)) for number, x in known])
    links = [network.link(device.link) for _, device in fitted]
    return export.sheet("devices", table, lambda on: (on.sites.point(x.node) for _, x in fitted), links)
