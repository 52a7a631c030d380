"""Pieces of HTML and numbers in words. Whatever goes in as text stays text."""

from __future__ import annotations

import html
import io
import math
import re
import warnings
from collections.abc import Callable, Iterable
from typing import Any

from reldd.errors import UnsupportedError, import_extra
from reldd.model.bounds import Interval, outward
from reldd.model.rates import HOURS_A_YEAR
from reldd.model.results.tabular import Figure
from reldd.runtime.tabulate import printable

_PERIODS = (("days", 365), ("hours", 8760), ("minutes", 525_600), ("seconds", 31_536_000))  # in a year
_CHART = (9, 3.5)  # inches


def text(content: object) -> str:
    return html.escape(printable(content))


def paragraph(content: str, style: str = "") -> str:
    return f'<p class="{style}">{text(content)}</p>' if style else f"<p>{text(content)}</p>"


def cards(figures: dict[str, str]) -> str:
    return "<dl>" + "".join(f"<div><dt>{text(x)}</dt><dd>{text(figures[x])}</dd></div>" for x in figures) + "</dl>"


def certainty(what: str, exact: bool, stats: dict[str, Any], intervals: Iterable[Interval]) -> str:
    if exact:
        return ""
    width = outward((0, max(high - low for low, high in intervals)), 1)[1]
    early = " Time or memory ran out before they could be narrowed further." * ("stopped_by" in stats)
    return paragraph(f"Each {what} is certain to within {width}.{early}", "aside")


def chart(draw: Callable[[Any], object], words: str) -> str:
    """What `draw` puts on a matplotlib figure, as inline SVG. It is not called if matplotlib is missing."""
    try:
        matplotlib = import_extra("matplotlib", "plot")
    except UnsupportedError as error:
        return paragraph(f"The picture is left out: {error}.", "gap")
    from matplotlib import figure

    svg = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": words}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # the browser has the fonts
        draw(sheet := figure.Figure(_CHART, layout="constrained"))
        sheet.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    # Inside HTML, an SVG needs no prologue and no namespaces, and its groups' ids would repeat from one to the next.
    # Its style sheet would apply to the whole page.
    box, body = re.split(r'<svg [^>]*(viewBox="[^"]*")[^>]*>', svg.getvalue(), maxsplit=1)[1:]
    body = re.sub(r'(?<=<g) id="[^"]*"|<style[^<]*</style>', "", body)
    picture = f'<svg {box} role="img" aria-label="{text(words)}">{body}'
    return f"<figure>{picture}<figcaption>{text(words)}</figcaption></figure>"


def within(figure: Figure, style: Callable[[float], str]) -> str:
    """What both of its bounds round to, or else each of them."""
    return " to ".join(dict.fromkeys(map(style, figure.interval or (figure.value,))))


def percent(works: float, fails: float) -> str:
    """With enough digits to tell it from 100%, as far as a float has them."""
    if not fails or not works:
        return "100%" if works else "0%"
    if fails < 1e-12:
        return "more than 99.9999999999%"
    return f"{100 * works:.{2 + math.ceil(-math.log10(fails))}g}%"


def share(fraction: float) -> str:
    if 0.9995 <= fraction < 1 - 1e-9:
        return "over 99.9%"
    return f"{100 * fraction:.1f}%" if abs(fraction) >= 0.01 else f"{100 * fraction:.2g}%"


def rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):,.0f}" if 100 <= number < 1e12 else f"{number:.3g}"


def chance(probability: float) -> str:
    return f"{probability:.3g}"


def amount(number: float) -> str:
    """A count keeps all its digits."""
    return rounded(number) if number % 1 else f"{number:,.0f}"


def in_a_year(fails: float) -> str:
    unit, length = next((period for period in _PERIODS if fails * period[1] >= 2), _PERIODS[-1])
    return f"{rounded(fails * length)} {unit}"


def lasting(hours: float) -> str:
    if not 0 < hours < math.inf:
        return "for ever" if hours else "none"
    return in_a_year(hours / HOURS_A_YEAR)


def how_often(a_year: float) -> str:
    if not a_year:
        return "never"
    return f"{rounded(a_year)} times a year" if a_year >= 1 else f"once in {rounded(1 / a_year)} years"


def tied(value: float, exact: bool = True) -> float:
    """Equal where only rounding or pruning makes them differ, so that equals keep the order of the file."""
    return float(f"{float(value):.{8 if exact else 5}g}")
