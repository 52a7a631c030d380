"""Frontier search where the frontier is a line in the plane, so that its states can be numbered and need no hashing."""
