import itertools
import math
import pickle
import random
from collections import Counter

import networkx as nx
import pytest

import reldd
from tests.ops.support import decision_nodes
from tests.support import random_graph


def random_paths(seed):
    """A graph, two of its nodes, and networkx's list of the paths between them."""
    rng = random.Random(seed)
    graph = random_graph(rng, directed=seed % 2, most_nodes=5, most_links=9)
    for *_, data in graph.edges(data=True):
        data.pop("both_ways", None)
    source, target = rng.choice(list(graph)), rng.choice(list(graph))
    names = {(v, u, key): (u, v, key) for u, v, key in graph.edges} | {link: link for link in graph.edges}
    found = nx.all_simple_edge_paths(graph, source, [target]) if source != target else [[]]
    return graph, source, target, [frozenset(map(names.get, path)) for path in found]


def subsets(links):
    return [frozenset(chosen) for size in range(len(links) + 1) for chosen in itertools.combinations(links, size)]


@pytest.mark.parametrize("seed", range(40))
def test_a_family_counts_lists_and_knows_its_sets(seed):
    graph, source, target, listed = random_paths(seed)
    family = reldd.paths(graph, source, target)
    assert Counter(family) == Counter(listed)
    assert list(map(len, family)) == sorted(map(len, listed))
    assert (family.count(), len(family), bool(family)) == (len(listed), len(listed), bool(listed))
    assert family.count_by_size() == Counter(map(len, listed))
    assert {links for links in subsets(graph.edges) if links in family} == set(listed)


@pytest.mark.parametrize("seed", range(40))
def test_supersets_are_the_states_that_hold_a_path(seed):
    graph, source, target, listed = random_paths(seed)
    family = reldd.paths(graph, source, target)
    holding = {links for links in subsets(graph.edges) if any(path <= links for path in listed)}
    assert set(family.supersets(kind="zdd")) == holding
    assert family.supersets() == reldd.compile(graph, reldd.Reaches(source, [target]))
    assert family.supersets(kind="zdd").supersets().count() == len(holding)


def test_a_vast_family_is_counted_exactly_and_listed_lazily():
    family = reldd.paths(nx.MultiGraph([(i, i + 1) for i in range(400)] * 3), 0, 400)
    assert family.count() == 3**400
    assert [len(path) for path in itertools.islice(family, 3)] == [400] * 3
    assert repr(family) == "<Family of over 2^633 sets in 1,200 nodes>"


def test_the_shortest_paths_across_a_grid_come_first():
    family = reldd.paths(nx.grid_2d_graph(7, 7), (0, 0), (6, 6))
    shortest = math.comb(12, 6)
    assert next(iter(family.count_by_size().items())) == (12, shortest)
    assert Counter(map(len, itertools.islice(family, shortest + 1))) == {12: shortest, 14: 1}


def test_membership_takes_either_end_first_and_anything_else_is_absent():
    family = reldd.paths(nx.path_graph(3), 0, 2)
    assert [(1, 0), [2, 1]] in family
    for stranger in ([(0, 1)], [(0, 1), (1, 2), (0, 2)], [(0, 1), (1, 2), 1], "01", 5, None, [{}]):
        assert stranger not in family


def test_a_pickled_family_makes_its_zdd_again(manager):
    family = reldd.paths(nx.complete_graph(5), 0, 4)
    copy = pickle.loads(pickle.dumps(family))
    assert list(copy) == list(family)
    assert type(copy.zdd).__module__ == {"cudd": "dd.cudd_zdd", "oxidd": "oxidd.zbdd"}[manager]
    assert decision_nodes(copy.zdd) == decision_nodes(family.zdd) == family.size


def test_the_order_given_is_kept():
    order = [(2, 3), (0, 1), (0, 3), (1, 2)]
    assert reldd.paths(nx.cycle_graph(4), 0, 2, order=order).variables == tuple(order)


def test_an_unknown_kind_of_supersets_is_refused():
    with pytest.raises(reldd.InputError, match="'bdd' for a Diagram"):
        reldd.paths(nx.path_graph(2), 0, 1).supersets(kind="ZDD")


@pytest.mark.parametrize("seed", range(20))
def test_a_family_counts_its_sets_through_each_part_and_node(seed):
    rng = random.Random(seed)
    graph = nx.relabel_nodes(nx.MultiGraph(nx.gnm_random_graph(6, 9, seed=seed)), str)
    graph.add_edges_from([("0", "1"), ("2", "2")])
    nx.set_edge_attributes(graph, {link: rng.randint(0, 3) for link in graph.edges}, "time")
    paths = reldd.paths(graph, "0", "5")
    cuts = reldd.compile(graph, reldd.Reaches("0", "5"), nodes=True).min_cuts()
    for family in (paths, reldd.journeys(graph, "0", "5"), paths.supersets(kind="zdd"), cuts):
        sets = list(family)
        assert dict(family.count_by_part()) == {part: sum(part in own for own in sets) for part in family.variables}
        touching = {node: {node, *(link for link in graph.edges if node in link[:2])} for node in graph}
        assert family.count_by_node() == {node: sum(bool(own & touching[node]) for own in sets) for node in graph}
    assert list(cuts.count_by_part("node").values()) == sorted(cuts.count_by_part("node").values(), reverse=True)


def test_counts_through_parts_are_exact_past_a_word():
    graph = nx.MultiGraph([(node, node + 1) for node in range(50) for _ in range(3)])
    family = reldd.paths(graph, 0, 50)
    assert (set(family.count_by_part().values()), set(family.count_by_node().values())) == ({3**49}, {3**50})
