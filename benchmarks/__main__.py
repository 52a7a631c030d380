from importlib import import_module

from .harness import run_from_command_line

BENCHMARKS = (
    "grids",
    "real",
    "startup",
    "service",
    "pairs",
    "treewidth",
    "large",
    "forecasts",
    "outages",
    "devices",
    "flows",
    "simulated",
    "plans",
    "limits",
    "journeys",
    "queries",
    "sampling",
    "reading",
    "platforms",
)


def main(short: bool) -> None:
    for name in BENCHMARKS:
        print(f"\n## {name}", flush=True)
        import_module(f".{name}", __package__).main(short)


if __name__ == "__main__":
    run_from_command_line(main)
