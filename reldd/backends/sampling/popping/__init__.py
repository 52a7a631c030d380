"""Guo and Jerrum's cluster popping, for the probability that all nodes are connected."""
