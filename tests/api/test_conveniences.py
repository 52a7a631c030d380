import subprocess
import sys
from fractions import Fraction
from importlib import metadata

import networkx as nx
import pytest

import reldd


def test_the_version_is_that_of_the_installed_package():
    assert reldd.__version__ == metadata.version("reldd")
    assert not hasattr(reldd, "version")


def test_the_version_is_not_looked_up_on_import():
    program = "import sys, reldd; print('importlib.metadata' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


@pytest.mark.parametrize("p", [0.9, Fraction(9, 10)])
def test_a_result_with_a_format_is_its_reliability_and_without_one_its_table(p):
    result = reldd.reliability(nx.cycle_graph(3), p=p, backend="brute")
    assert f"{result:.4f} {result:.1%}" == "0.9720 97.2%"
    assert f"{result}" == str(result)
    assert "unreliability" in f"{result}"
