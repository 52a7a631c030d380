"""One web page, needing nothing beside it, that says how reliable a network is and what to fix."""

from __future__ import annotations

from html import escape
from importlib.metadata import version
from importlib.resources import files
from string import Template

from reldd.errors import TooLargeError, UnsupportedError

from . import sections
from .markup import paragraph, text
from .study import Study

__all__ = ["Study", "page"]

_SECTIONS = {
    "Weak links": sections.weak_links,
    "Likeliest cuts": sections.likeliest_cuts,
    "Least-served nodes": sections.least_served,
    "Reliability curve": sections.curve,
}


def page(study: Study, title: str) -> tuple[str, list[str]]:
    """The HTML, and for each section that had to be left out a line that says why."""
    bodies, gaps = {"The answer": sections.answer(study)}, []
    for heading, section in _SECTIONS.items():
        try:
            bodies[heading] = section(study)
        except (TooLargeError, UnsupportedError) as error:
            bodies[heading] = paragraph(f"Left out: {error}.", "gap")
            gaps.append(f"the section '{heading}' is left out: {error}")
    template = Template(files(__name__).joinpath("page.html").read_text(encoding="utf-8"))
    html = template.substitute(
        title=text(title),
        summary=text(sections.summary(study)),
        sections="\n".join(f"<section>\n<h2>{heading}</h2>\n{body}\n</section>" for heading, body in bodies.items()),
        version=escape(version("reldd")),
    )
    return html, gaps
