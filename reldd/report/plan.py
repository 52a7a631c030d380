"""The report's section on what to buy."""

from __future__ import annotations

from collections.abc import Sequence

from reldd.errors import TooLargeError
from reldd.model.plans import Option
from reldd.model.results.plans import Place, money
from reldd.model.results.tabular import Figure
from reldd.plot import charts
from reldd.plot.style import OPTIONS

from .listing import Column, Listing
from .markup import cards, chart, paragraph, rounded
from .picture import planned
from .study import Study


def best_plan(study: Study) -> str | None:
    if study.plan is None:
        return None
    plan = study.plan(**study.limits)
    if plan.stats.get("stopped_by") == "interrupt":
        raise KeyboardInterrupt
    try:  # it may take longer than the plan, which is worth having without it
        curve = plan.curve()
        caption = "The best result for each budget. No plan gets past a red mark."
        last = chart(lambda sheet: charts.budgets(sheet.subplots(), curve), caption)
    except TooLargeError as error:
        last = paragraph(f"The curve is left out: {error.need}; a larger --timeout may help.", "gap")
    ranked = plan._ranked()
    figures, what = dict(plan._rows()), "What to buy" if ranked else "The plan buys nothing"
    early = f" It is the best that was found, as {plan._shortfall}." if plan._shortfall else ""
    words = paragraph(f"{what}. Objective: {figures.pop('objective')}. Proof: {figures.pop('proof')}.{early}")
    return words + cards(figures) + (_purchases(study, *zip(*ranked, strict=True)) if ranked else "") + last


def _purchases(study: Study, places: Sequence[Place], options: Sequence[Option], gains: Sequence[Figure]) -> str:
    columns = [
        Column("option", [place.label for place in places]),
        Column("kind", [OPTIONS[place.kind][0] for place in places]),
        Column("cost", [float(option.cost) for option in options], money),
        Column("lost without it", gains, rounded),
    ]
    parts = [list(map(study.model.structure.node_part, x.nodes)) if x.part is None else [x.part] for x in places]
    drawn = [(place.kind, study.sheet.of_option(place)) for place in places]
    return planned(study, drawn) + study.listed(Listing("The best plan", parts, columns, 3, "place", drawn))
