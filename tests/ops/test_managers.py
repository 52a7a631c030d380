import json
import os
import subprocess
import sys
import zipfile
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import reldd
from reldd.ops import managers
from reldd.runtime.budget import Budget
from tests.ops.support import with_manager

WHEEL = nx.wheel_graph(6)


def output(manager, program):
    command = [sys.executable, "-c", with_manager(manager, "if True:\n" + program)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


def test_stats_name_the_manager(manager):
    diagram = reldd.compile(WHEEL)
    answers = [diagram, ~diagram, diagram.probability(0.5), diagram.min_cuts(), reldd.paths(WHEEL, 1, 3)]
    answers.append(reldd.reliability(WHEEL, p=0.5, backend="bdd"))
    assert {answer.stats["manager"] for answer in answers} == {manager}


def test_fractions_stay_fractions():
    assert reldd.reliability(nx.complete_graph(4), p=Fraction(1, 3)).reliability == Fraction(201, 729)


def test_a_saved_file_is_the_same_from_either_manager(tmp_path, monkeypatch):
    def saved():
        grid = nx.grid_2d_graph(4, 4)
        whole = reldd.compile(grid, nodes=True)
        pair = reldd.compile(grid, reldd.Connected([(0, 0), (3, 3)]), like=whole)
        for diagram in (whole, pair & ~whole, pair.given(down=(1, 1)), reldd.paths(WHEEL, 1, 3).supersets()):
            diagram.stats.pop("seconds", None)  # which differ from run to run
            diagram.save(tmp_path / "saved.reldd")
            yield (tmp_path / "saved.reldd").read_bytes()

    files = list(saved())
    monkeypatch.setattr(managers, "name", lambda: "oxidd")
    assert list(saved()) == files
    with zipfile.ZipFile(tmp_path / "saved.reldd") as archive:
        assert "manager" not in json.dumps(json.loads(archive.read("diagram.json"))["stats"])


def test_the_deepest_diagrams_allowed_combine_without_overflowing_the_stack(manager):
    """CUDD comes only for Linux, whose stacks are large. OxiDD gets a thread with less than any system gives."""
    program = f"""
        import threading, networkx as nx, reldd
        def work():
            ring = nx.cycle_graph(20_000)
            whole = reldd.compile(ring)
            pair = reldd.compile(ring, reldd.Connected([0, 10_000]), like=whole)
            print(whole.stats["manager"], (whole & ~pair).count(), whole.given(down=whole.variables[-1]).count())
            print(reldd.compile(nx.cycle_graph(600)).min_cuts().count())
        threading.stack_size({2**19 if manager == "oxidd" else 2**23})
        (thread := threading.Thread(target=work)).start()
        thread.join()
    """
    assert output(manager, program) == [manager, "0", "1", str(600 * 599 // 2)]


def matching(held, pairs, shift, budget):
    """Each of the upper variables equals one of the lower, which takes 2^pairs nodes."""
    node = held.terminals[1]
    for upper in range(pairs):
        x, y = (
            held.make_nodes(level, held.terminals[:1], held.terminals[1:], budget)[0]
            for level in (upper, pairs + (upper + shift) % pairs)
        )
        differ = held.combined("or", held.combined("diff", x, y, budget), held.combined("diff", y, x, budget), budget)
        node = held.combined("diff", node, differ, budget)
    return node


def test_one_operation_that_outgrows_max_memory_is_refused_and_the_manager_works_on():
    budget = Budget(max_memory="1MB")
    held = managers.new_bdd(60, budget, 2**16)
    with pytest.raises(reldd.TooLargeError, match="max_memory"), held.making_nodes(budget):
        matching(held, 30, 0, budget)
    with held.making_nodes(budget):
        assert held.opened(matching(held, 10, 0, budget))[0] == 0


def test_nodes_that_were_let_go_do_not_count_against_max_memory():
    budget = Budget(max_memory="1MB")
    held = managers.new_bdd(28, budget, 2**16)
    with held.making_nodes(budget):
        assert [held.opened(matching(held, 14, shift, budget))[0] for shift in range(10)] == [0] * 10


def test_many_kept_diagrams_take_few_threads_and_keep_their_own_orders():
    psutil = pytest.importorskip("psutil")
    before, rng = psutil.Process().num_threads(), np.random.default_rng(0)
    links = np.array(WHEEL.edges)
    diagrams = [reldd.compile(WHEEL, reldd.Connected([1, 3]), order=rng.permutation(links)) for _ in range(60)]
    assert psutil.Process().num_threads() < before + 10
    assert all(diagram == diagrams[0] for diagram in diagrams)
    assert "OXIDD_STACK_SIZE" not in os.environ
