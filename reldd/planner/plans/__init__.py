"""The best plan for a budget or a target, and the proof that it is. docs/plans.md has the method."""
