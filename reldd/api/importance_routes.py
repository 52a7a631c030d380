"""The importance of parts, by a diagram or over a tree decomposition, whichever is quicker."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING, Any

from reldd.backends.auto.routes import Route, refined_route
from reldd.backends.auto.tables import choose_diagram_or_tree, diagram_routes
from reldd.diagram.importance import Importance, by_part, check_kind, check_measure, of_weighted_sum
from reldd.diagram.objects import contents_of
from reldd.diagram.variables import Contents, Variables
from reldd.errors import UnsupportedError
from reldd.model.analysis import as_sum_of_failures, is_timetable_question
from reldd.model.events import Event, why_only_search
from reldd.model.quantities import Quantity
from reldd.model.structure import Model
from reldd.runtime.budget import Budget

from .compiler import build

if TYPE_CHECKING:
    from reldd.frontier.ordering.plan import Plan


def rank_parts(
    model: Model,
    statement: Event | Quantity,
    nodes: bool,
    measure: str,
    kind: str | None,
    budget: Budget,
    *,
    backend: str = "auto",
    tolerance: float | None = None,
    named: bool = False,
) -> Importance:
    """For a bound statement. If the parts are to be looked up by name (`named`), no two may share one."""
    variables = Variables.of_all(model.structure, nodes)
    check_measure(variables, measure)
    if named:
        check_kind(variables, kind)
    parts = [part for part in variables.parts if kind in (None, variables.kind_of(part))]
    if measure == "fussell-vesely" and isinstance(statement, Quantity):
        raise UnsupportedError("the Fussell-Vesely measure is about cuts, which only events have; try 'criticality'")
    needs_no_links = kind in ("risk", "node") or measure == "criticality"  # which is 0 for a link that never fails
    if needs_no_links and backend in ("auto", "bdd") and is_timetable_question(model, statement):
        from reldd.backends.bdd_scan import over_risks

        assert isinstance(statement, Event)
        table, levels = over_risks(model.structure, statement, nodes, budget)
        values = by_part(Contents(table, Variables(model.structure, levels), statement), model, measure, budget)
        stats, zero = budget.stats(backend="bdd"), Fraction() if model.fractions else 0.0
        return Importance(variables, {part: values.get(part, zero) for part in parts}, measure, kind, stats=stats)
    terms = [(1, statement)] if isinstance(statement, Event) else as_sum_of_failures(statement, model.network)

    def by_diagrams(found: Plan) -> Importance:
        if isinstance(statement, Event):
            values = by_part(contents_of(build(found, budget)), model, measure, budget)
        else:
            diagrams = ((weight, contents_of(build(found.about(event), budget))) for weight, event in terms)
            values = of_weighted_sum(diagrams, variables.parts, model, measure, budget)
        stats = budget.stats(width=found.width, backend="bdd")
        return Importance(variables, {part: values[part] for part in parts}, measure, kind, stats=stats)

    def tree(rival: float) -> Route:
        from reldd.backends.treewidth.importance import Importances
        from reldd.backends.treewidth.question import Setting

        setting = Setting(budget, tolerance, rival=rival)
        return refined_route("treewidth", Importances(model, statement, parts, measure, setting), rival)

    restriction = _restriction(model, statement, measure, backend)
    priced = terms[len(terms) // 2][1]
    diagram = diagram_routes(model, priced, nodes, by_diagrams, budget, 1.5 * len(terms))
    answer: Any
    answer, _, notes = choose_diagram_or_tree(model, diagram, tree, restriction, backend, tolerance, budget).answer()
    if not isinstance(answer, Importance):
        bounds, stats = answer
        values = dict(zip(parts, bounds.value.tolist(), strict=True))
        intervals = None if bounds.exact else dict(zip(parts, bounds.intervals(), strict=True))
        answer = Importance(variables, values, measure, kind, intervals, stats | {"backend": "treewidth"})
    answer.stats |= notes
    return answer  # type: ignore[no-any-return]


def _restriction(model: Model, statement: Event | Quantity, measure: str, backend: str) -> str | None:
    if reason := why_only_search(statement):
        return reason
    if measure == "fussell-vesely":
        return "the Fussell-Vesely measure needs a diagram"
    return "exact fractions need a diagram" if model.fractions and backend != "treewidth" else None
