"""Estimates with intervals that are proven at every sample size."""
