"""Dynamic programming over a tree decomposition. It shares no state logic with frontier search, which it checks."""
