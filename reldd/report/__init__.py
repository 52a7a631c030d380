"""One web page, needing nothing beside it, that says how reliable a network is and what to fix."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from importlib.metadata import version
from importlib.resources import files
from string import Template

from reldd.errors import InputError, TooLargeError, UnsupportedError

from . import capacity, curve, headline, nodes, plan, switching, weak_points
from .markup import paragraph, text
from .study import Study

__all__ = ["Study", "page"]

Section = Callable[[Study], str | None]  # None where it does not apply

_SECTIONS: dict[str, Section] = {
    "Outages": headline.outages,
    "What customers see": headline.indices,
    "The answer": headline.answer,
    "Bottlenecks": capacity.bottlenecks,
    "Adequacy": capacity.adequacy,
    "Weak links": weak_points.weak_links,
    "Worst contingencies": weak_points.worst_contingencies,
    "Faults and switching": switching.faults,
    "Likeliest cuts": weak_points.likeliest_cuts,
    "Least-served nodes": nodes.least_served,
    "The best plan": plan.best_plan,
    "Reliability curve": curve.curve,
}


def page(study: Study, title: str) -> tuple[str, list[str]]:
    """The HTML, and for each section that had to be left out a line that says why."""
    bodies, gaps = {}, []
    for heading, section in _SECTIONS.items():
        try:
            if (body := section(study)) is not None:
                bodies[heading] = body
        except (InputError, TooLargeError, UnsupportedError) as error:
            bodies[heading] = paragraph(f"Left out: {error}.", "gap")
            gaps.append(f"the section '{heading}' is left out: {error}")
    template = Template(files(__name__).joinpath("page.html").read_text(encoding="utf-8"))
    html = template.substitute(
        title=text(title),
        summary=text(headline.summary(study)),
        sections="\n".join(f"<section>\n<h2>{heading}</h2>\n{body}\n</section>" for heading, body in bodies.items()),
        version=escape(version("reldd")),
    )
    return html, gaps
