import enum
import os
import subprocess
import sys
from collections import namedtuple
from importlib import import_module, invalidate_caches

import numba
import pytest

from reldd.runtime.fingerprint import fingerprint

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

SOURCES = {
    "constants": """
from enum import IntEnum
from typing import NamedTuple
import numpy as np
SCALE = 2
OFFSET = 100
TABLE = np.array([5, 6])
UNUSED = 1
class Kind(IntEnum):
    SOME = 3
class Pair(NamedTuple):
    first: int
    second: int
""",
    "inner": """
from numba import int64
from numba.extending import intrinsic, overload
from reldd.runtime.jit import helper
from . import constants
from .constants import SCALE, TABLE, Kind, Pair
@intrinsic
def seven(context):
    return int64(), lambda context, builder, signature, _: context.get_constant(signature.return_type, 7)
def eight():
    pass
@overload(eight)
def _():
    return lambda: 8
@helper
def scaled(x, more=0):
    return x * SCALE + more + constants.OFFSET + TABLE[0] + Kind.SOME.value + Pair(10, 20).first + seven() + eight()
def unrelated():
    return "this"
""",
    "outer": """
from reldd.runtime.jit import helper
from .inner import scaled
@helper
def through(x):
    return scaled(x)
""",
    "kernels": """
from reldd.runtime.jit import kernel
from .outer import through
@kernel
def answer(x):
    return through(x)
@kernel
def first_of(pair):
    return pair.first
""",
}


class Package:
    """A small package of kernels, which can be edited and loaded anew."""

    def __init__(self, folder):
        self.folder = folder / "sample_kernels"
        self.folder.mkdir()
        for name, source in (SOURCES | {"__init__": ""}).items():
            (self.folder / f"{name}.py").write_text(source)

    def edit(self, name, old, new):
        path = self.folder / f"{name}.py"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def load(self):
        self.forget()
        return import_module("sample_kernels.kernels")

    def forget(self):
        invalidate_caches()
        for name in [name for name in sys.modules if name.startswith("sample_kernels")]:
            del sys.modules[name]

    def run(self):
        """The answer in a new process, and whether the kernel came from the cache."""
        program = "from sample_kernels.kernels import answer; print(answer(1), len(answer.stats.cache_hits))"
        environment = os.environ | {"NUMBA_CACHE_DIR": "", "PYTHONPATH": os.pathsep.join(sys.path)}
        printed = subprocess.check_output([sys.executable, "-B", "-c", program], env=environment, text=True)
        return tuple(map(int, printed.split()))

    def cache_files(self):
        return sorted((self.folder / "__pycache__").iterdir())


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python misses an edit of the same size and second
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    package = Package(tmp_path)
    yield package
    package.forget()


def test_after_a_helper_changes_the_next_process_runs_the_new_code(package):
    assert package.run() == (135, False)
    assert package.run() == (135, True)
    package.edit("inner", "x * SCALE", "x - SCALE")
    assert package.run() == (132, False)
    assert len(package.cache_files()) == 1


@pytest.mark.parametrize(
    "edit",
    [
        ("outer", "scaled(x)", "scaled(-x)"),
        ("inner", "more=0", "more=1"),
        ("inner", "return_type, 7", "return_type, 9"),
        ("inner", "lambda: 8", "lambda: 9"),
        ("inner", "import helper", "import kernel as helper"),
        ("constants", "SCALE = 2", "SCALE = 3"),
        ("constants", "SCALE = 2", "SCALE = 2.0"),
        ("constants", "OFFSET = 100", "OFFSET = 101"),
        ("constants", "[5, 6]", "[6, 5]"),
        ("constants", "SOME = 3", "SOME = 4"),
        ("constants", "first: int\n    second: int", "second: int\n    first: int"),
    ],
)
def test_whatever_a_kernel_reaches_is_in_its_fingerprint(package, edit):
    before = fingerprint(package.load().answer)
    package.edit(*edit)
    assert fingerprint(package.load().answer) != before


def test_what_a_kernel_does_not_reach_is_not_in_its_fingerprint(package):
    before = fingerprint(package.load().answer)
    package.edit("constants", "UNUSED = 1", "UNUSED = 2")
    package.edit("inner", '"this"', '"that"')
    package.edit("kernels", "@kernel", "# a comment, which moves the lines\n@kernel")
    assert fingerprint(package.load().answer) == before


def test_the_fields_and_values_of_arguments_are_in_the_fingerprint():
    pairs = [namedtuple("Pair", fields)(1, 2) for fields in ("first second", "second first")]
    kinds = [enum.IntEnum("Kind", {"SOME": value}).SOME for value in (1, 2)]
    arguments = [*pairs, *kinds, *((0.5, one) for one in pairs + kinds)]
    assert len({fingerprint(numba.typeof(argument)) for argument in arguments}) == len(arguments)


def test_the_fingerprints_of_our_own_kernels_are_the_same_in_every_process():
    program = """if True:
        import importlib, pkgutil, numba, reldd
        from reldd.runtime.fingerprint import fingerprint
        for found in pkgutil.walk_packages(reldd.__path__, "reldd."):
            if "@kernel" in open(found.module_finder.find_spec(found.name).origin, encoding="utf-8").read():
                for name, value in vars(importlib.import_module(found.name)).items():
                    if numba.extending.is_jitted(value):
                        print(name, fingerprint(value))
    """
    first, second = (
        subprocess.check_output([sys.executable, "-c", program], env=os.environ | {"PYTHONHASHSEED": seed}, text=True)
        for seed in "12"
    )
    assert first.count("\n") > 50
    assert first.splitlines() == second.splitlines()


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-99], lambda data: data[:999] + bytes([data[999] ^ 1]) + data[1000:]],
    ids=["empty", "cut short", "one bit"],
)
def test_a_damaged_cache_file_is_replaced(package, damage):
    pair = numba.core.types.UniTuple(numba.int64, 2)
    package.edit("kernels", "pair.first", "pair[0]")
    assert package.load().first_of((4, 5)) == 4
    (file,) = package.cache_files()
    file.write_bytes(damage(file.read_bytes()))
    for hits in (0, 1):
        kernel = package.load().first_of
        assert (kernel((4, 5)), kernel.stats.cache_hits[(pair,)]) == (4, hits)


def test_only_stale_cache_files_are_removed(package):
    package.edit("kernels", "pair.first", "pair[0]")
    package.load().first_of((4, 5))
    python = sys.implementation.cache_tag
    kept = [
        package.cache_files()[0].name,
        f"kernels.answer.{python}.0.0.kernel",
        "kernels.first_of.another-python.0.0.kernel",
        f"outer.some.{python}.0.0.kernel",
        f"kernels.{python}.opt-2.pyc",
    ]
    stale = [
        f"kernels.first_of.{python}.0.0.kernel",
        f"kernels.renamed.{python}.0.0.kernel",
        f"removed.answer.{python}.0.0.kernel",
        "kernels.answer-4.py311.nbi",
        "kernels.answer-4.py311.1.nbc",
    ]
    for name in kept + stale:
        (package.folder / "__pycache__" / name).touch()
    assert package.load().first_of((0.5, 5.0)) == 0.5
    left = {file.name for file in package.cache_files()}
    assert left >= set(kept)
    assert len(left) == len(kept) + 1
