import itertools
import json
import os
import signal
import socket
import threading
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import networkx as nx
import pytest

import reldd
from reldd.cli import cluster
from reldd.cli.main import main

distributed = pytest.importorskip("distributed")

GRID = nx.grid_2d_graph(4, 4)
LOCAL = {
    "host": "127.0.0.1",
    "scheduler_port": 0,
    "dashboard_address": "127.0.0.1:0",  # the scheduler serves HTTP even with no dashboard
    "scheduler_kwargs": {"dashboard": False},
}


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as workers,
        distributed.Client(workers, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize("method", ["monte-carlo", "rare-event", "cluster-popping"])
def test_a_cluster_gives_the_answer_of_one_thread(client, method):
    arguments = {"p": 0.9, "method": method, "epsilon": 0.01, "seed": 4}
    alone = reldd.reliability(GRID, threads=1, **arguments)
    assert reldd.reliability(GRID, executor=client, **arguments) == alone


def test_a_cluster_gives_the_same_distribution_and_subgraphs(client):
    def ask(executor):
        arguments = {"p": 0.8, "seed": 4, "executor": executor}
        found = reldd.distribution(GRID, reldd.Components(), backend="sampling", samples=10**5, **arguments)
        return dict(found), reldd.sample_connected(GRID, 5000, **arguments)

    assert ask(None) == ask(client)


def test_a_cluster_answers_all_pairs_and_passes_on_errors(client):
    ring = nx.cycle_graph(6)
    pairs = [reldd.Connected(pair) for pair in itertools.combinations(ring, 2)]
    alone = reldd.reliabilities(ring, pairs, p=0.9, backend="brute")
    assert reldd.reliabilities(ring, pairs, p=0.9, backend="brute", executor=client) == alone
    with pytest.raises(reldd.TooLargeError, match=r"events\[0\]: brute force"):
        reldd.reliabilities(nx.complete_graph(10), [None], p=0.9, backend="brute", executor=client)


def test_the_command_line_samples_on_a_scheduler(client, tmp_path, capsys):
    (tmp_path / "ring.csv").write_text("source,target\na,b\nb,c\nc,a\n")
    command = ["reliability", str(tmp_path / "ring.csv"), "-p", "0.9", "--backend", "sampling", "--seed", "1", "--json"]
    intervals = []
    for extra in ([], ["--scheduler", client.scheduler.address]):
        with distributed.get_task_stream(client) as tasks:
            assert main(command + extra) == 0
        assert bool(tasks.data) == bool(extra)
        intervals.append(json.loads(capsys.readouterr().out)["interval"])
    assert intervals[0] == intervals[1]


def test_killing_a_worker_in_the_middle_changes_nothing(client):
    arguments = {"p": 0.9, "method": "monte-carlo", "samples": 10_000_000, "seed": 4}
    expected = reldd.reliability(GRID, **arguments)
    finished, killed = threading.Event(), []
    processes = client.run(os.getpid)

    def kill_a_busy_worker():
        while not killed and not finished.wait(0.05):
            for worker in [worker for worker, tasks in client.processing().items() if tasks][:1]:
                os.kill(processes[worker], getattr(signal, "SIGKILL", signal.SIGTERM))  # Windows has only this
                killed.append(worker)

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    try:
        assert reldd.reliability(GRID, executor=client, **arguments) == expected
    finally:
        finished.set()
        killer.join()
    assert killed[0] not in client.nthreads()


def test_a_pool_of_processes_gives_the_answer_of_one_thread():
    arguments = {"p": 0.9, "method": "monte-carlo", "epsilon": 0.01, "seed": 4}
    alone = reldd.reliability(GRID, threads=1, **arguments)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert reldd.reliability(GRID, executor=pool, **arguments) == alone


def test_a_scheduler_that_is_absent_or_idle_is_bad_input(monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and never listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(reldd.InputError, match="cannot reach"), cluster.executor_at(address):
            pass
    with (
        distributed.LocalCluster(n_workers=0, **LOCAL) as idle,
        pytest.raises(reldd.InputError, match="no workers"),
        cluster.executor_at(idle.scheduler_address),
    ):
        pass


@pytest.mark.parametrize("address", ["", "127.0.0.1:8786x", "tcp://127.0.0.1", "pigeon://127.0.0.1:1"])
def test_a_malformed_address_is_refused_before_connecting(address):
    with pytest.raises(reldd.InputError, match="not a scheduler's address"), cluster.executor_at(address):
        pass
