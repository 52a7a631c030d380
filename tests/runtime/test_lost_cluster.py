import asyncio
import threading
from contextlib import contextmanager

import networkx as nx
import pytest

import reldd
from reldd.cli.main import main
from reldd.runtime import dask_cluster

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

RING = nx.cycle_graph(5)
ENDLESS = {"p": 0.9, "method": "monte-carlo", "samples": 10**14, "timeout": 60}  # a failing test must end too


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setattr(dask_cluster, "_CHECK_SECONDS", 0.05)
    monkeypatch.setattr(dask_cluster, "_WORKER_PATIENCE", 0.3)
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    quiet = {"scheduler_kwargs": {"dashboard": False}, "silence_logs": 60}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),  # or closing waits long for a lost scheduler
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **quiet, **local) as cluster,
    ):
        yield cluster


def connect(to):
    return distributed.Client(to, set_as_default=False)


@contextmanager
def once_at_work(cluster, action):
    finished = threading.Event()

    def act():
        while not cluster.scheduler.tasks and not finished.wait(0.01):
            pass
        action()

    thread = threading.Thread(target=act)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


def test_losing_the_scheduler_is_an_error_and_so_is_asking_it_again(cluster):
    with connect(cluster.scheduler_address) as client:
        with (
            once_at_work(cluster, lambda: cluster.sync(cluster.scheduler.close)),
            pytest.raises(reldd.InputError, match=r"lost the Dask scheduler at tcp://127\.0\.0\.1"),
        ):
            reldd.reliability(RING, executor=client, **ENDLESS)
        with pytest.raises(reldd.InputError, match="lost the Dask scheduler"):
            reldd.reliabilities(RING, [None], p=0.9, executor=client)


def test_a_scheduler_that_stops_answering_is_lost(cluster, monkeypatch):
    monkeypatch.setattr(dask_cluster, "_SCHEDULER_PATIENCE", 0.2)
    cluster.scheduler.handlers["ncores"] = lambda workers: asyncio.sleep(1)
    with connect(cluster) as client, pytest.raises(reldd.InputError, match="does not answer"):
        reldd.reliability(RING, executor=client, **ENDLESS)


@pytest.mark.parametrize("by_address", [False, True])
def test_losing_all_workers_is_an_error_until_there_are_new_ones(cluster, by_address):
    with connect(cluster.scheduler_address if by_address else cluster) as client:
        with once_at_work(cluster, lambda: cluster.scale(0)), pytest.raises(reldd.InputError, match="no workers"):
            reldd.reliability(RING, executor=client, **ENDLESS)
        with pytest.raises(reldd.InputError, match="no workers"):
            reldd.reliability(RING, executor=client, **ENDLESS)
        cluster.scale(1)
        client.wait_for_workers(1)
        assert reldd.reliabilities(RING, [None], p=0.5, backend="brute", executor=client)[0].reliability == 6 / 32


def test_a_result_counts_even_if_its_worker_goes_just_after_it_was_fetched(cluster, monkeypatch):
    fetch = distributed.Future._result

    async def fetch_and_lose(future, raiseit=True):
        result = await fetch(future, raiseit)
        future._state.status = "lost"
        return result

    monkeypatch.setattr(distributed.Future, "_result", fetch_and_lose)
    with connect(cluster) as client:
        assert reldd.reliabilities(RING, [None], p=0.5, backend="brute", executor=client)[0].reliability == 6 / 32


def test_the_first_worker_is_waited_for_with_a_warning(cluster):
    cluster.scale(0)
    cluster.sync(cluster._correct_state)
    with (
        connect(cluster.scheduler_address) as client,
        once_at_work(cluster, lambda: (threading.Event().wait(1), cluster.scale(1))),
        pytest.warns(reldd.InputWarning, match="waiting for one"),
    ):
        assert reldd.reliabilities(RING, [None], p=0.5, backend="brute", executor=client)[0].reliability == 6 / 32


def test_the_command_line_says_that_the_workers_are_gone(cluster, tmp_path, capsys):
    (tmp_path / "ring.csv").write_text("source,target\na,b\nb,c\nc,a\n")
    flags = [f"--{name}={value}" for name, value in ENDLESS.items()]
    with once_at_work(cluster, lambda: cluster.scale(0)):
        assert main(["reliability", str(tmp_path / "ring.csv"), *flags, "--scheduler", cluster.scheduler_address]) == 2
    assert "reldd: error: the Dask scheduler at" in capsys.readouterr().err
