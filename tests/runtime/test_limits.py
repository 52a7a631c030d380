import _thread
import math
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest

import reldd
from reldd import TooLargeError
from tests.support import close

HUGE = nx.grid_2d_graph(18, 18)
FRONTIER_BACKENDS = pytest.mark.parametrize("backend", ["bdd", "stream"])


def still_works(backend):
    return reldd.reliability(nx.cycle_graph(3), p=0.5, backend=backend).reliability == 0.5


def python(program, **environment):
    command = [sys.executable, "-c", "if True:\n" + program]
    return subprocess.run(command, capture_output=True, text=True, check=True, env=os.environ | environment).stdout


@FRONTIER_BACKENDS
@pytest.mark.parametrize("limit", [{"max_memory": "20MB"}, {"max_memory": 2e7}, {"timeout": 0.3}])
def test_a_limit_stops_the_search_and_says_what_to_try(backend, limit):
    with pytest.raises(TooLargeError, match=f"{next(iter(limit))}.*sampling"):
        reldd.reliability(HUGE, p=0.9, backend=backend, order=HUGE.edges, **limit)
    assert still_works(backend)


def test_a_refusal_gives_the_width():
    with pytest.raises(TooLargeError, match="width 19"):
        reldd.compile(HUGE, order=HUGE.edges, max_memory="5MB")


@FRONTIER_BACKENDS
def test_ctrl_c_stops_the_search_and_the_next_call_works(backend):
    assert still_works(backend)
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        reldd.reliability(nx.grid_2d_graph(15, 15), p=0.9, backend=backend, order=nx.grid_2d_graph(15, 15).edges)
    assert still_works(backend)


def test_a_chain_of_100_000_links_is_answered_by_auto_and_refused_by_bdd():
    chain = nx.path_graph(100_001)
    assert reldd.reliability(chain, q=1e-20).unreliability == close(1e-15)
    with pytest.raises(TooLargeError, match="100,000 levels"):
        reldd.reliability(chain, q=1e-20, backend="bdd")


def test_rounding_does_not_build_up_along_a_long_chain():
    result = reldd.reliability(nx.path_graph(30_001), q=1e-9, backend="stream")
    assert result.reliability == close(math.exp(30_000 * math.log1p(-1e-9)), 1e-13)


def test_a_hopeless_reachability_is_refused_before_the_search():
    with pytest.raises(TooLargeError, match=r"width 40.*max_memory"):
        reldd.reachability(nx.grid_2d_graph(40, 40), (0, 0), p=0.9, timeout=60)


def test_calls_from_several_threads_do_not_meet():
    def ask(n):
        return reldd.reliability(nx.grid_2d_graph(5, n), p=0.8, backend=("bdd", "stream")[n % 2])

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(ask, range(2, 14))) == list(map(ask, range(2, 14)))


def test_importing_reldd_imports_nothing_heavy():
    program = (
        " import sys, reldd; reldd.Connected; print({'numba', 'scipy', 'dd', 'oxidd', 'networkx'} & set(sys.modules))"
    )
    assert python(program) == "set()\n"


def test_kernels_work_where_no_cache_can_be_written(monkeypatch):
    from numba.core import caching

    from reldd.runtime.jit import kernel

    def double(x):
        return 2 * x

    def refuse(self):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert kernel(double)(21) == 42
