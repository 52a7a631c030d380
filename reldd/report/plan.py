"""The report's section on what to buy."""

from __future__ import annotations

from reldd.errors import TooLargeError
from reldd.model.results.tabular import cell_text
from reldd.plot import charts

from .markup import ROWS, cards, figure, paragraph, ranking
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
        last = figure(lambda: (9, 3.5), lambda sheet: charts.budgets(sheet.subplots(), curve), lambda: caption)
    except TooLargeError as error:
        last = paragraph(f"The curve is left out: {error.need}; a larger --timeout may help.", "gap")
    ranked = sorted(zip(plan._places, plan.chosen, plan._gains, strict=True), key=lambda x: -x[2].value)
    rows = [(place.label, place.kind, cell_text(option.cost), cell_text(gain)) for place, option, gain in ranked]
    figures, what = dict(plan._rows()), "What to buy" if rows else "The plan buys nothing"
    early = f" It is the best that was found, as {plan._shortfall}." if plan._shortfall else ""
    return (
        paragraph(f"{what}. Objective: {figures.pop('objective')}. Proof: {figures.pop('proof')}.{early}")
        + cards(figures)
        + figure(
            lambda: study.map.size,
            lambda sheet: study.map.draw_plan(sheet.subplots(), [place for place, *_ in ranked], numbered=ROWS),
            lambda: "The plan. The numbers are those of the table." + study.map_note,
        )
        + ranking(rows, "option", "kind", "cost", "lost without it")
        + last
    )
