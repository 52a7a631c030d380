"""One web page, needing nothing beside it, that says how reliable a network is and what to fix."""

from __future__ import annotations

import json
from base64 import b64encode
from collections.abc import Callable
from hashlib import sha256
from importlib.metadata import version
from importlib.resources import files
from string import Template

from reldd.errors import InputError, TooLargeError, UnsupportedError
from reldd.runtime.words import counted

from . import capacity, curve, explorer, grounds, headline, nodes, picture, plan, switching, weak_points
from .markup import paragraph, text
from .study import Study

__all__ = ["Study", "page"]

Section = Callable[[Study], str | None]  # None where it does not apply

# The first of these that has an answer leads the page.
_ANSWERS: dict[str, Section] = {
    "Adequacy": capacity.adequacy,
    "What customers see": headline.indices,
    "Outages": headline.outages,
    "Reliability": headline.answer,
}
_DETAILS: dict[str, Section] = {
    "The best plan": plan.best_plan,
    "Bottlenecks": capacity.bottlenecks,
    "Weak links": weak_points.weak_links,
    "Worst contingencies": weak_points.worst_contingencies,
    "Faults and switching": switching.faults,
    "Likeliest cuts": weak_points.likeliest_cuts,
    "Least-served {nodes}": nodes.least_served,
    "Reliability curve": curve.curve,
    "Assumptions": grounds.assumptions,
    "Notes": grounds.notes,  # last, since any other section may add one
}
_SCRIPTS = ("elements", "network", "listing", "table", "view", "painter", "scene", "inspector", "finder", "explorer")


def page(study: Study, title: str) -> tuple[str, list[str]]:
    """The HTML, and for each section that had to be left out a line that says why."""
    bodies, gaps = {}, {}
    for name, section in (_ANSWERS | _DETAILS).items():
        heading = name.format(nodes=study.terms.nodes)
        try:
            if (body := section(study)) is not None:
                bodies[heading] = body
        except (InputError, TooLargeError, UnsupportedError) as error:
            bodies[heading] = paragraph(f"Left out: {error}.", "gap")
            gaps[heading] = f"the section '{heading}' is left out: {error}"
    first = next(heading for heading in bodies if heading not in gaps)
    answer = f"<h2>{first}</h2>\n{bodies.pop(first)}"
    anchors = {heading: heading.lower().replace(" ", "-") for heading in bodies}
    links = {x: x for x in bodies} | ({"Notes": counted(len(study.notes), "note")} if study.notes else {})
    script = '"use strict";\n' + "\n".join(_file(f"script/{name}.js") for name in _SCRIPTS)
    data = json.dumps(explorer.data(study), ensure_ascii=False, separators=(",", ":"), allow_nan=False)
    html = Template(_file("page.html")).substitute(
        title=text(title),
        summary=text(headline.summary(study)),
        answer=answer,
        contents="".join(f'<a href="#{anchors[heading]}">{words}</a>' for heading, words in links.items()),
        backdrop=picture.backdrop(study),
        sections="\n".join(f'<section id="{anchors[x]}">\n<h2>{x}</h2>\n{bodies[x]}\n</section>' for x in bodies),
        version=text(version("reldd")),
        style=_file("style.css"),
        data=data.replace("<", "\\u003c"),  # so that no name can end the element, or begin a comment
        script=script,
        digest=b64encode(sha256(script.encode()).digest()).decode(),  # the page may run this script, and no other
    )
    return html, list(gaps.values())


def _file(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")
