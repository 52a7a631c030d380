"""Simplify a question, predict what each route would cost, and take the cheapest."""
