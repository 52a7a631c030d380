"""Frontier-based search: a spec says what a state is, the search merges equal ones, a consumer uses the levels."""
