"""Set up `.venv` beside this file, and run a task in it: `python3 tasks.py test`. Needs nothing but Python."""

import argparse
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
# The extra that each task needs, and its commands.
TASKS = {
    "demo": ("plot", ["reldd reliability reldd/data/backbone.gml"]),
    "test": ("dev", ["pytest -q -n 2"]),
    "peers": ("peers", ["pytest -q -n 2 tests/peers"]),
    "lint": ("dev", ["ruff check .", "ruff format --check .", "mypy", "lint-imports --no-logo"]),
    "bench": ("bench", ["python -m benchmarks --short"]),
    "notebooks": ("dev", ["python notebooks/run.py"]),
    "pictures": ("dev", ["python -m tests.manual"]),
    "docs": ("docs", ["sphinx-build --quiet --fresh-env --fail-on-warning --doctree-dir build/trees docs build/site"]),
}


def run(program: str, *arguments: str) -> None:
    if status := subprocess.call([SCRIPTS / program, *arguments], cwd=ROOT):
        sys.exit(status)


def set_up(extra: str) -> None:
    installed = VENV / f"has-{extra}"
    if installed.exists() and installed.stat().st_mtime >= (ROOT / "pyproject.toml").stat().st_mtime:
        return
    print(f"Installing reldd[{extra}] in {VENV}", file=sys.stderr)
    if not any(SCRIPTS.glob("pip*")):
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    run("python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", f".[{extra}]")
    installed.touch()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=TASKS)
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="passed on to the task's last command")
    args = parser.parse_args()
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"reldd needs Python 3.11 or later, and this is {sys.version.split()[0]}")
    if args.task == "bench" and sys.platform != "linux":  # before installing peers that may not build here
        sys.exit("The benchmarks run only on Linux (on Windows, in WSL).")
    extra, (*earlier, last) = TASKS[args.task]
    os.environ.setdefault("PYTHONUTF8", "1")  # the tests read and write text, and Windows has another default
    set_up(extra)
    for command in earlier:
        run(*command.split())
    run(*last.split(), *args.arguments)


if __name__ == "__main__":
    main()
