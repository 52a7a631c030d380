"""Benchmarks: `python -m benchmarks [--short]` runs them all, `python -m benchmarks.NAME` one."""
