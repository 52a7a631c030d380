import random
from itertools import combinations

import networkx as nx
import numpy as np

from reldd.backends.treewidth.greedy import decompose


def edges_of(graph):
    return np.array(list(graph.edges()), np.int64).reshape(-1, 2)


def test_each_step_takes_a_vertex_of_least_fill_and_the_bags_make_a_tree_decomposition():
    for seed in range(60):
        rng = random.Random(seed)
        graph = nx.gnm_random_graph(size := rng.randint(1, 30), rng.randint(0, 3 * size), seed)
        width, bags, tree_edges = decompose(size, np.concatenate([edges_of(graph)] * 2), attempt=0)
        tree = nx.Graph(tree_edges)
        tree.add_nodes_from(range(size))
        assert nx.is_forest(tree)
        assert width == max(map(len, bags)) - 1
        assert all(nx.is_connected(tree.subgraph(i for i in tree if vertex in bags[i])) for vertex in graph)
        for vertex, *neighbours in bags:
            fills = {v: sum(not graph.has_edge(*pair) for pair in combinations(graph[v], 2)) for v in graph}
            assert (fills[vertex], sorted(neighbours)) == (min(fills.values()), sorted(graph[vertex]))
            graph.add_edges_from(combinations(neighbours, 2))
            graph.remove_node(vertex)


def test_a_graph_with_much_fill_gets_the_room_that_it_needs_and_the_same_bags_each_time():
    edges = edges_of(nx.random_regular_graph(3, 500, seed=1))
    found = decompose(500, edges, 0)
    assert sum(map(len, found.bags)) > 3 * len(edges)
    assert found == decompose(500, edges, 0) != decompose(500, edges, 2)


def test_a_hopeless_graph_is_given_up_and_a_hub_is_no_trouble():
    assert decompose(3000, edges_of(nx.random_regular_graph(4, 3000, seed=1)), 0).bags is None
    assert decompose(20_000, edges_of(nx.wheel_graph(20_000)), 0).width == 3
