import random

import numpy as np
import pytest

from reldd.backends import thresholds
from reldd.planner.plans import rounds, search
from reldd.planner.plans.floors import floor_of
from reldd.planner.plans.program import Floors
from tests.plans.oracle import EVENTS, INDICES, MEANS, cost_of, random_case
from tests.support import close

pytestmark = pytest.mark.filterwarnings("ignore::reldd.InputWarning")
SEEDS = {kind: range(4 if kind in INDICES else 2) for kind in (*EVENTS, *MEANS, *INDICES)}


@pytest.mark.parametrize("kind", SEEDS)
def test_plans_bounds_and_floors_hold_to_every_choice(kind, monkeypatch):
    for seed in SEEDS[kind]:
        case, rng = random_case(seed, kind, options=4), random.Random(seed)
        check_floors(case, rng)
        check_plans(case, rng)
        with monkeypatch.context() as patch:  # the integer program alone, wherever it has floors
            patch.setattr(thresholds, "QUICK_LISTING", 0)
            patch.setattr(search, "_STUCK", 0)
            patch.setattr(rounds, "_FIRST_FREE", 1)
            check_plans(case, rng)


def test_a_plan_that_leaves_a_billionth_of_the_harm_is_proven_by_the_program(monkeypatch):
    monkeypatch.setattr(thresholds, "QUICK_LISTING", 0)
    monkeypatch.setattr(search, "_STUCK", 0)
    plan = (case := random_case(47, "demand")).plan(budget=10, gap=0)
    best = min(figure for chosen, figure in case.every_choice.items() if cost_of(chosen) <= 10)
    assert (plan.optimal, plan.after) == (True, close(best, 1e-9))
    assert plan.after < 1e-9 * plan.before


def check_plans(case, rng):
    every, sign, budget = case.every_choice, case.sign, rng.randint(2, 10)
    plan = case.plan(budget=budget, gap=0)
    best = sign * min(sign * figure for chosen, figure in every.items() if cost_of(chosen) <= budget)
    assert (plan.before, plan.after) == close((every[frozenset()], every[frozenset(plan.chosen)]), 1e-10)
    assert (plan.optimal, plan.exact, plan.after) == (True, True, close(best, 1e-9))
    assert plan.cost == cost_of(plan.chosen) <= budget
    assert sign * plan.bound <= sign * best + 1e-14 * (sign < 0)
    for option, gain in plan.contributions.items():
        assert plan.after + sign * gain == close(every[frozenset(plan.chosen) - {option}], 1e-9)

    target = rng.choice(list(every.values())) * (1 + sign * 1e-10)
    plan = case.plan(target=target, gap=0)
    least = min(cost_of(chosen) for chosen, figure in every.items() if sign * figure <= sign * target)
    assert (plan.cost, plan.bound, plan.optimal) == (least, least, True)
    assert sign * plan.after <= sign * target


def check_floors(case, rng):
    """No plan is below any floor, wherever that was found; and none is harmed by an option that is said to be safe."""
    planning = case.plan(budget=0)._curve.func.__self__
    objective, every = planning._objective, case.every_choice
    purchases = objective.catalogue.purchases

    def basket(chosen):
        inside = [each for each, own in enumerate(purchases) if chosen.issuperset(own.options)]
        pairs = {option for each in inside if len(purchases[each].options) > 1 for option in purchases[each].options}
        return frozenset(x for x in inside if len(purchases[x].options) > 1 or purchases[x].options[0] not in pairs)

    with planning.planner():
        harms = {basket(chosen): objective.figure(figure) + 1e-14 * (case.sign < 0) for chosen, figure in every.items()}
        if objective.only_improves:
            assert objective.harm(frozenset(range(len(purchases)))).low <= min(harms.values()) * (1 + 1e-9)
            assert all(case.sign * every[x] <= case.sign * every[x - {y}] + 1e-10 * every[x] for x in every for y in x)
        if (floor := floor_of(objective)) is None:
            return
        floor.deepen()
        floor.learn_from(rng.choice(list(harms)))
        points = [*map(objective.catalogue.marked, harms)]
        points += [np.array([rng.choice([0, 1, rng.random()]) for _ in purchases]) for _ in range(4)]
        floors = Floors.joined([floor.at(point, floor.scale(harms[frozenset()]) or 1) for point in points])
    for point, harm in zip(points, harms.values(), strict=False):
        assert floor.harm(floors.by_bucket(point, 1000).sum()) <= harm * (1 + 1e-9) + 1e-13 * harms[frozenset()]
