"""Wording that messages share."""

from __future__ import annotations

from collections.abc import Callable, Container, Mapping
from typing import Any

_CUBIC_FOOT = 1728 / 231  # US gallons
_VOLUMES: dict[str, tuple[float, str]] = {  # in an hour, of the flow units of EPANET and SWMM
    "GPM": (60, "gallons"),
    "CFS": (3600 * _CUBIC_FOOT, "gallons"),
    "MGD": (1e6 / 24, "gallons"),
    "AFD": (43_560 * _CUBIC_FOOT / 24, "gallons"),
    "IMGD": (1e6 / 24, "imperial gallons"),
    "LPS": (3.6, "m³"),
    "LPM": (0.06, "m³"),
    "MLD": (1000 / 24, "m³"),
    "CMS": (3600, "m³"),
    "CMH": (1, "m³"),
    "CMD": (1 / 24, "m³"),
}
_FLOWS = {f"{litre}/{time}": name for litre in "lL" for time, name in (("s", "LPS"), ("min", "LPM"))}
_FLOWS |= {f"m{cubed}/{time}": f"CM{time.upper()}" for cubed in "3³" for time in "shd"}


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun. Give `plural` where more than the ending changes.

    >>> counted(1, "link"), counted(1200, "bus"), counted(0, "entry"), counted(2, "link is", "links are")
    ('1 link', '1,200 buses', '0 entries', '2 links are')
    """
    return f"{number:,} {noun if number == 1 else plural or plural_of(noun)}"


def plural_of(noun: str) -> str:
    if noun.endswith(("s", "x", "ch", "sh")):
        return noun + "es"
    return noun[:-1] + "ies" if noun.endswith("y") and noun[-2:-1] not in "aeou" else noun + "s"


def over_hours(unit: str | None) -> tuple[float, str]:
    """What a demand of one `unit` comes to in an hour: an energy, or for a flow of water a volume.

    >>> over_hours("MW"), over_hours("GPM"), over_hours("L/s"), over_hours(None)
    ((1, 'MWh'), (60, 'gallons'), (3.6, 'm³'), (1, 'demand × hours'))
    """
    if unit in ("W", "kW", "MW", "GW"):
        return 1, f"{unit}h"
    return _VOLUMES.get(_FLOWS.get(unit or "", (unit or "").upper()), (1, f"{unit or 'demand'} × hours"))


def energy_unit(unit: str | None) -> str:
    """That of a demand times hours, as it is."""
    factor, name = over_hours(unit)
    return name if factor == 1 else f"{unit} × hours"


def few(items: Any, name: Callable[[Any], str], most: int = 4) -> str:
    """The first of a sequence, and how many more it has.

    >>> few(range(4), str), few(range(9), str)
    ('0, 1, 2, 3', '0, 1, 2 and 6 more')
    """
    named = items if len(items) <= most else items[: most - 1]
    return ", ".join(map(name, named)) + f" and {len(items) - len(named):,} more" * (len(items) > most)


def facts_in_words(facts: Mapping[str, Any], left_out: Container[str]) -> list[tuple[str, str]]:
    """Rows for a table, of values that may hold others."""

    def shown(value: Any) -> str:
        if isinstance(value, Mapping):
            return ", ".join(f"{name}: {shown(item)}" for name, item in value.items())
        return ", ".join(map(shown, value)) if isinstance(value, list | tuple) else str(value)

    return [(name, shown(value)) for name, value in facts.items() if name not in left_out]
