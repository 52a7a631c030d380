"""Whole processes: importing, the command on a small network, and the same before any kernel is compiled."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.resources import files

from .harness import DATA, print_table, run_from_command_line


def main(short: bool) -> None:
    network = DATA / "Abilene.gml" if DATA.is_dir() else files("reldd") / "data" / "backbone.gml"
    command = ["-m", "reldd", "reliability", str(network), "-p", "0.99"]
    cases = {
        "import networkx": ["-c", "import networkx"],
        "import reldd": ["-c", "import reldd"],
        f"reldd reliability {network.name}": command,
    }
    rounds = [[seconds(arguments) for arguments in cases.values()] for _ in range(3 if short else 9)]
    medians = dict(zip(cases, map(statistics.median, zip(*rounds, strict=True)), strict=True))
    with tempfile.TemporaryDirectory() as empty:
        medians["the same, on first use"] = seconds(command, NUMBA_CACHE_DIR=empty)
    with tempfile.TemporaryDirectory() as empty:
        report = ["-m", "reldd", "report", str(files("reldd") / "data" / "backbone.gml"), "-o", f"{empty}/report.html"]
        medians["reldd report backbone.gml, on first use"] = seconds(report, NUMBA_CACHE_DIR=empty)
    rows = [[name, median, median / medians["import networkx"]] for name, median in medians.items()]
    print_table("Start-up", ["process", "s", "times import networkx"], rows)


def seconds(arguments: list[str], **environment: str) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=os.environ | environment)
    return time.perf_counter() - started


if __name__ == "__main__":
    run_from_command_line(main)
