"""Between a `Diagram` and the passes over its table: arguments are checked here, and levels get their names back."""
