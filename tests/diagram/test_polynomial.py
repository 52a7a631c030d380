import math
from collections import Counter
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from numpy.polynomial import Polynomial

import reldd
from tests.diagram.oracle import cases

# Appendices A and B of Tanase's thesis: the coefficients of the failure probability, highest first.
GRIDS = {
    2: "-3 8 -6 0 1",
    3: "79 -560 1668 -2656 2331 -960 0 96 21 -16 -4 0 1",
    4: """-17493 232144 -1409764 5168576 -12693232 21854512 -26726036 22824576 -12739373 3710880 139672 -370176 -35464
        63968 5912 -7808 -1791 656 204 64 -8 -16 -4 0 1""",
    5: """32126211 -681809240 6852471548 -43322118652 192968405711 -642590690400 1655933457966 -3370276114636
        5476061558391 -7122774813980 7375859530466 -5981426876044 3667377815630 -1573096624396 375423772810 9584416484
        -26112103320 -6268146140 8011274210 -1051500660 -575028980 -53196700 139031550 -2265380 -10705120 -3593556
        1357510 394172 35042 -49636 -10290 -2036 1021 164 250 64 -11 -20 -4 0 1""",
}
COMPLETE = {
    2: "-1 1",
    3: "2 -3 0 1",
    4: "-6 12 -3 -4 0 0 1",
    5: "24 -60 30 20 -10 0 -5 0 0 0 1",
    6: "-120 360 -270 -90 120 0 20 -15 0 0 -6 0 0 0 0 1",
}
SPANNING_TREES = [1, 4, 192, 100352, 557568000, 32565539635200]  # of the n×n grid: OEIS A007341

ONE, Q = (Polynomial(np.array(list(map(Fraction, each)))) for each in ([1], [0, 1]))


def in_q(graph):
    return reldd.compile(graph).polynomial("q")


def complete(n):
    return ONE - sum(math.comb(n - 1, k - 1) * Q ** (k * (n - k)) * complete(k) for k in range(1, n))


def ladder(n):
    """The thesis's closed form, as the recurrence whose characteristic roots it spells out."""
    before, last = 0 * ONE, ONE
    for _ in range(n - 1):
        before, last = last, (1 + 3 * Q) * last - Q * before
    return (1 - Q) ** (2 * n - 1) * last


@pytest.mark.parametrize("n", GRIDS)
def test_grids_have_the_published_polynomials(n):
    assert in_q(nx.grid_2d_graph(n, n))[::-1] == list(map(int, GRIDS[n].split()))


@pytest.mark.parametrize("n", COMPLETE)
def test_complete_graphs_have_the_published_polynomials(n):
    assert in_q(nx.complete_graph(n))[::-1] == list(map(int, COMPLETE[n].split()))


@pytest.mark.parametrize("n", range(3, 8))
def test_families_of_graphs_have_their_closed_forms(n):
    pan, cycle = nx.cycle_graph(n), (1 - Q) ** (n - 1) * (1 + (n - 1) * Q)
    pan.add_edge(0, "handle")
    assert in_q(nx.path_graph(n)) == in_q(nx.star_graph(n - 1)) == list((1 - Q) ** (n - 1))
    assert in_q(nx.cycle_graph(n)) == list(cycle)
    assert in_q(pan) == list((1 - Q) * cycle)
    assert in_q(nx.ladder_graph(n)) == list(ladder(n))
    assert in_q(nx.complete_graph(n)) == list(complete(n))


def test_the_lowest_term_counts_spanning_trees():
    for n, trees in enumerate(SPANNING_TREES, 1):
        diagram = reldd.compile(nx.grid_2d_graph(n, n))
        assert diagram.polynomial()[: n * n] == diagram.polynomial("p")[: n * n] == [0] * (n * n - 1) + [trees]


def test_the_polynomial_counts_working_states_in_every_form():
    x = Fraction(2, 7)
    for case in cases():
        n, diagram = len(case.q), case.diagram
        counts = Counter(n - len(state) for state, holds in case.holds.items() if holds)
        assert diagram.polynomial() == [counts[k] for k in range(n + 1)]
        assert diagram.count() == counts.total()
        truth = sum(number * x**k * (1 - x) ** (n - k) for k, number in counts.items())
        for form, at in (("p", x), ("q", 1 - x)):
            assert sum(each * at**k for k, each in enumerate(diagram.polynomial(form))) == truth


def test_the_survival_signature_is_the_share_of_working_states_of_each_make_up():
    for case in cases():
        types = {part: "abc"[at * 7 % 5 % 3] for at, part in enumerate(case.q)}
        signature = case.diagram.survival_signature(types)
        assert signature.types == Counter(types.values())
        states, working = Counter(), Counter()
        for state, holds in case.holds.items():
            up = Counter(kind for part, kind in types.items() if part not in state)
            states[key := tuple(up[kind] for kind in signature.types)] += 1
            working[key] += holds
        assert signature == {key: Fraction(working[key], number) for key, number in states.items()}


def test_types_come_from_an_attribute_and_else_from_the_kind_of_part():
    graph = nx.cycle_graph(3)
    graph.edges[0, 1]["medium"] = "radio"
    signature = reldd.compile(graph, nodes=True).survival_signature("medium")
    assert signature.types == {"radio": 1, "link": 2, "node": 3}
    assert [key for key, share in signature.items() if share] == [(0, 2, 3), (1, 1, 3), (1, 2, 3)]


def test_a_signature_of_too_many_types_is_refused():
    graph = nx.path_graph(100)
    with pytest.raises(reldd.TooLargeError):
        reldd.compile(graph).survival_signature({link: link for link in graph.edges})
