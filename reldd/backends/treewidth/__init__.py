"""Dynamic programming over a tree decomposition."""
