"""A module for each command, and what its help opens with."""

from __future__ import annotations

from typing import NamedTuple


class Command(NamedTuple):
    summary: str
    flags: str  # those that most users need
    examples: tuple[str, str]  # on one of the packaged networks


_FEEDER = "feeder.csv --nodes feeder-nodes.csv"
_WATER = "water.inp --devices water-valves.csv"

COMMANDS = {
    "reliability": Command(
        "how likely the network is to do its job",
        "-p -q --terminals --source --targets --servers --per-node --nodes -o",
        ("backbone.gml -p 0.99 --terminals Oslo Rome", "backbone.gml --servers London --per-node -o nodes.geojson"),
    ),
    "info": Command(
        "how the file was read, and what an answer will cost",
        "--format --nodes --directed --undirected --layer --snap",
        ("water.inp", "water.inp --servers --devices water-valves.csv"),
    ),
    "curve": Command(
        "the reliability for a range of link probabilities",
        "--at --at-q --steps --terminals --servers -o",
        ("backbone.gml --at 0.99 0.999 0.9999", "backbone.gml --terminals Oslo Rome -o curve.csv"),
    ),
    "importance": Command(
        "which parts matter most",
        "-p -q --terminals --servers --measure --top -o",
        ("backbone.gml --measure criticality --top 5", "backbone.gml --servers London -o importance.geojson"),
    ),
    "cuts": Command(
        "the smallest sets of failures that stop the network",
        "--max-size --likeliest --terminals --servers --top -o",
        ("backbone.gml --likeliest --top 5", "backbone.gml --max-size 2 -o cuts.geojson"),
    ),
    "contingencies": Command(
        "the N-1 table: who and what each part alone cuts off",
        "--servers --nodes --devices --down --top -o",
        (_WATER, "water.inp --down P13 -o contingencies.csv"),
    ),
    "segments": Command(
        "what each fault takes down, between switches or valves",
        "--devices --nodes --top -o",
        (_WATER, f"{_WATER} -o segments.csv"),
    ),
    "pairs": Command(
        "the reliability between every two nodes, weakest first",
        "-p -q --terminals --top -o",
        ("backbone.gml --top 5", "backbone.gml --terminals Oslo Rome Lisbon -o pairs.csv"),
    ),
    "indices": Command(
        "customers' outages: SAIFI, SAIDI and demand not served",
        "--servers --nodes --rate --repair --rate-table --devices --shares -o",
        ("water.inp --rate-table water-rates.csv", f"{_WATER} --rate 0.1 --repair 8"),
    ),
    "adequacy": Command(
        "whether generators and lines meet the load: LOLP, LOLH, EUE",
        "--units --unit-q --load --nodes --capacity --no-network -q -o",
        (
            f"{_FEEDER} --units feeder-units.csv --no-network",
            f"{_FEEDER} --units feeder-units.csv --capacity 5 -q 1e-4",
        ),
    ),
    "lifetime": Command(
        "how long the network lasts if nothing is repaired",
        "--rate --per --at --terminals --servers -o",
        ("backbone.csv --terminals Oslo Rome", "backbone.csv --at 0.1 0.5 1 --no-mttf -o lifetime.csv"),
    ),
    "plan": Command(
        "the best use of a budget, or the cheapest way to a target",
        "--options --budget --target --objective --servers --curve -o",
        (
            "backbone.gml --options backbone-options.csv --budget 4000",
            "backbone.gml --options backbone-options.csv --target 5e-6",
        ),
    ),
    "compare": Command(
        "ask every backend, and say whether they agree",
        "-p -q --terminals --servers --backends --timeout -o",
        ("backbone.gml --backends bdd stream treewidth", "backbone.gml --backends stream sampling -o answers.csv"),
    ),
    "report": Command(
        "one web page with the outages, weak links and contingencies",
        "-o -p -q --servers --nodes --devices --rate-table --title",
        ("backbone.gml -o report.html", "backbone.csv --nodes backbone-cities.csv --servers London"),
    ),
}
