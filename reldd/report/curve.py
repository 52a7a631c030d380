"""The report's reliability curve."""

from __future__ import annotations

from typing import Any

import numpy as np

from reldd.model.bounds import IfNeeded
from reldd.planner.built.series import diagram_in_reach, points_in_reach
from reldd.plot import charts
from reldd.plot.style import RED
from reldd.runtime.tabulate import html_table

from .markup import chart, paragraph, percent
from .study import Study

_TABULATED = (0.1, 0.01, 1e-3, 1e-4, 1e-5)  # failure probabilities
_SECONDS_FOR_A_DIAGRAM = 5.0
_HOPELESS = 1e-9  # a reliability past which more points would show nothing
_ENOUGH_TO_DRAW = IfNeeded(1e-4).after(0.1)


def curve(study: Study) -> str:
    model, fails, nodes = study.model, float(study.result.unreliability), study.variables.has_nodes
    failures = {name: value for name, value in study.failures.items() if name.startswith("node") and nodes}
    q = model.q[: model.structure.first_node]
    lowest = max(1e-100, min(1e-5, q[q > 0].min(initial=1) / 10))
    with study.planner("the curve") as planner:
        planner.budget.check()
        diagram = diagram_in_reach(model.structure.at_even_odds(nodes), study.event, _SECONDS_FOR_A_DIAGRAM, planner)
        if diagram is not None:
            qs = np.unique([*_TABULATED, *np.geomspace(lowest, 1, 97), *np.linspace(0, 1, 161)[1:] ** 2])
            works, lost = (diagram.curve(qs=qs, unreliability=side, **failures) for side in (False, True))
        else:
            qs = np.unique([*_TABULATED, *(3 * each for each in _TABULATED[:-1])])
            models = [model.structure.failing(q=each, **failures) for each in qs]
            found = []
            for _, result in points_in_reach(models, study.event, planner.but(tolerance=_ENOUGH_TO_DRAW)):
                found.append(result)
                if result.reliability < _HOPELESS:
                    break
            if not found:
                raise planner.budget.refusal("more time even at its most reliable point")
            qs, (works, lost) = qs[: len(found)], np.array([(x.reliability, x.unreliability) for x in found], float).T

    def draw(sheet: Any) -> None:
        whole, tail = sheet.subplots(1, 2)
        charts.line(whole, 1 - qs, works, unreliability=False, marked=diagram is None)
        start = (1 - qs)[works >= works.max() / 1000].min()  # a large network does nothing until p is close to 1
        whole.set_xlim(start - 0.25 * (1 - start) if 0.5 < start < 1 else 0, 1)
        charts.line(tail, qs[qs >= lowest], lost[qs >= lowest], unreliability=True, marked=diagram is None)
        if fails:
            tail.axhline(fails, color=RED, lw=1, ls="--", label="the answer above")
            tail.legend(frameon=False, loc="lower right")

    rows = [row for row in zip(qs, works, lost, strict=True) if row[0] in _TABULATED][::-1]
    reach = (
        ""
        if diagram is not None
        else f" It is drawn down to {100 - 100 * qs[-1]:.6g}%, as far as matters and is in easy reach."
    )
    return (
        paragraph(f"What if all {study.terms.links} worked with the same probability? All else stays as it is.{reach}")
        + chart(draw, "The reliability, and on logarithmic axes the unreliability.")
        + html_table(
            [(f"{100 - 100 * q:.6g}%", percent(works, lost), f"{lost:.3g}") for q, works, lost in rows],
            (f"each {study.terms.link} works", "reliability", "unreliability"),
        )
    )
