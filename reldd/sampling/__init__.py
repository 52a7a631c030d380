"""Estimates with intervals that are proven at every sample size, and exact samples of connected subgraphs."""

from .subgraphs import sample_connected

__all__ = ["sample_connected"]
