import gc
import random
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import reldd
from reldd import Connected, InputError
from tests.ops.support import decision_nodes, with_manager
from tests.support import assert_same, close, random_event, random_graph

WHEEL = nx.wheel_graph(6)


def test_a_diagram_is_reduced_and_its_widths_add_up_to_its_size():
    diagram = reldd.compile(nx.grid_2d_graph(4, 4))
    assert sum(diagram.widths) == diagram.size == decision_nodes(diagram.bdd)
    assert len(diagram.widths) == len(diagram.variables) == 24
    assert diagram.size < diagram.stats["states"]


def test_the_managers_function_is_true_exactly_where_the_event_holds(manager):
    function = reldd.compile(nx.cycle_graph(3)).bdd
    x0, x1, x2 = map((function.bdd if manager == "cudd" else function.manager).var, ["x0", "x1", "x2"])
    assert function == (x0 & x1) | (x0 & x2) | (x1 & x2)
    assert manager != "cudd" or not function.bdd.configure()["reordering"]


def test_the_order_given_is_the_order_of_the_variables():
    order = list(WHEEL.edges)[::-1]
    assert reldd.compile(WHEEL, order=[link[::-1] for link in order]).variables == tuple(order)


def test_parallel_links_without_keys_are_ordered_in_turn():
    graph = nx.MultiGraph([(0, 1), (0, 1), (1, 2)])
    assert reldd.compile(graph, order=np.array([[0, 1], [2, 1], [1, 0]])).variables == ((0, 1, 0), (1, 2, 0), (0, 1, 1))


def test_the_order_found_is_narrow_and_always_the_same():
    graph = nx.grid_2d_graph(5, 30)
    shuffled = nx.Graph(random.Random(0).sample(list(graph.edges), len(graph.edges)))
    first, second = reldd.compile(shuffled), reldd.compile(shuffled)
    assert first.variables == second.variables
    assert first.stats["width"] == 5


@pytest.mark.parametrize("hubs", [2, 3, 5])
def test_many_nodes_between_a_few_hubs_are_taken_one_at_a_time(hubs):
    assert reldd.compile(nx.complete_bipartite_graph(hubs, 200)).stats["width"] <= hubs + 1


def test_a_tree_gets_a_width_that_grows_with_its_depth_only():
    assert reldd.reliability(nx.balanced_tree(2, 9), p=0.999, backend="stream").stats["width"] <= 9


@pytest.mark.parametrize("share_manager", [True, False])
def test_combined_diagrams_are_the_diagrams_of_the_combined_events(share_manager):
    for seed in range(40):
        rng = random.Random(seed)
        graph = random_graph(rng)
        a, b = random_event(rng, graph), random_event(rng, graph)
        first = reldd.compile(graph, a, nodes=True)
        how = {"like": first} if share_manager else {"nodes": True, "order": list(graph.edges)[::-1]}
        second = reldd.compile(graph, b, **how)
        for diagram, event in ((first & second, a & b), (first | ~second, a | ~b)):
            assert diagram == reldd.compile(graph, event, like=first)
            failures = {"node_q": {next(iter(graph)): 0.25}}
            assert_same(diagram.probability(**failures), reldd.reliability(graph, event, backend="brute", **failures))


def test_equal_events_written_differently_are_one_node():
    connected = reldd.compile(WHEEL)
    assert connected.bdd == reldd.compile(WHEEL, reldd.Served(3), like=connected).bdd
    assert connected.bdd == reldd.compile(WHEEL, reldd.Components() == 1, like=connected).bdd
    assert connected != reldd.compile(WHEEL, Connected([0, 1]), like=connected)
    assert connected != reldd.compile(nx.path_graph(3))


def test_a_negated_diagram_keeps_a_tiny_probability():
    assert (~reldd.compile(nx.cycle_graph(3))).probability(q=1e-20).reliability == close(3e-40)


def test_counts_are_exact_beyond_the_reach_of_floats():
    assert (~reldd.compile(nx.cycle_graph(200))).count() == 2**200 - 201


def test_a_shared_risk_is_one_named_variable():
    duct = reldd.SharedRisk([(0, 1), (0, 2)], q=0.1, name="duct")
    diagram = reldd.compile(nx.cycle_graph(3), dependencies=[duct])
    assert set(diagram.variables) == {"duct", (0, 1), (0, 2), (1, 2)}
    assert diagram.probability(p=1).unreliability == close(0.1)


def test_a_diagram_does_not_follow_later_changes_to_the_graph():
    graph = nx.Graph([(0, 1, {"p": 0.5})])
    diagram = reldd.compile(graph)
    graph.edges[0, 1]["p"] = 0.25
    assert diagram.probability().reliability == 0.5


def test_what_a_diagram_was_not_compiled_for_is_refused():
    diagram = reldd.compile(WHEEL)
    with pytest.raises(InputError, match="nodes=True"):
        diagram.probability(p=0.9, node_p=0.9)
    with pytest.raises(InputError, match="different networks"):
        diagram & reldd.compile(nx.path_graph(3))
    with pytest.raises(InputError, match="nodes=True"):
        reldd.compile(WHEEL, nodes=True, like=diagram)
    with pytest.raises(InputError, match="not both"):
        reldd.compile(WHEEL, order=WHEEL.edges, like=diagram)
    with pytest.raises(reldd.Error, match="Joint"):
        reldd.compile(WHEEL, dependencies=[reldd.Joint([(0, 1)], {(True,): 1})]).count()


def test_compiling_leaves_the_garbage_collector_on():
    reldd.compile(WHEEL)
    assert gc.isenabled()


def test_diagrams_caught_in_reference_cycles_go_quietly(manager):
    program = """if True:
        import gc, networkx as nx, reldd
        for last in (False, True):
            gc.collect()
            diagram, family = reldd.compile(nx.wheel_graph(6)), reldd.paths(nx.wheel_graph(6), 1, 3)
            cycle = [diagram, ~diagram, diagram.bdd, family.zdd]
            cycle.append(cycle)
            del diagram, family
            if not last:
                del cycle
        print(cycle[0].count())
    """
    done = subprocess.run(
        [sys.executable, "-c", with_manager(manager, program)], capture_output=True, text=True, check=True
    )
    assert (done.stdout, done.stderr) == ("462\n", "")
