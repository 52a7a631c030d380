import math

import networkx as nx
import pytest

import reldd
from tests.diagram.oracle import cases
from tests.support import close


@pytest.mark.parametrize("of", ["cuts", "paths"])
def test_minimal_sets_agree_with_listing_all_states(of):
    for case in filter(lambda case: case.monotone, cases() + cases(joints=True)[:10]):
        truth, ask = getattr(case, of), getattr(case.diagram, f"min_{of}")
        found = list(ask())
        assert (set(found), ask().count()) == (truth, len(truth))
        assert found == sorted(found, key=len)
        for size in range(4):
            assert set(ask(max_size=size)) == {each for each in truth if len(each) <= size}


def test_an_event_that_is_not_monotone_has_no_cuts_or_paths():
    diagrams = [case.diagram for case in cases() if not case.monotone]
    diagrams.append(reldd.compile(nx.path_graph(3), reldd.Connected(surviving=True), nodes=True))
    for diagram in diagrams:
        for ask in (diagram.min_cuts, diagram.min_paths, lambda d=diagram: d.importance(0.5, measure="fussell-vesely")):
            with pytest.raises(reldd.InputError, match="not monotone"):
                ask()


def test_the_minimal_paths_of_a_grid_are_its_spanning_trees_or_its_simple_paths():
    grid = nx.grid_2d_graph(5, 5)
    assert reldd.compile(grid).min_paths().count() == 557568000  # OEIS A007341
    corners = reldd.compile(grid, reldd.Connected([(0, 0), (4, 4)]))
    assert corners.min_paths().count() == 8512  # OEIS A007764
    assert corners.min_paths().supersets() == corners


def test_a_size_limit_keeps_exactly_the_small_cuts():
    diagram = reldd.compile(reldd.example())
    sizes = diagram.min_cuts().count_by_size()
    for limit in (1, 2, 5, 9, 100):
        assert diagram.min_cuts(limit).count_by_size() == {size: n for size, n in sizes.items() if size <= limit}


def test_the_likeliest_cuts_are_the_cuts_by_falling_probability():
    for case in filter(lambda case: case.monotone, cases()):
        truth = {cut: float(math.prod(case.q[part] for part in cut)) for cut in case.cuts}
        found = case.diagram.likeliest_cuts(1000, **case.failures)
        assert dict(found) == close({cut: probability for cut, probability in truth.items() if probability})
        assert [cut.probability for cut in found] == close(sorted(filter(None, truth.values()), reverse=True))
        assert case.diagram.likeliest_cuts(2, **case.failures) == found[:2]


def test_cuts_respect_a_time_limit():
    with pytest.raises(reldd.TooLargeError, match="timeout"):
        reldd.compile(reldd.example()).min_cuts(timeout=1e-9)
