"""The search itself, which knows nothing of what a state means."""
