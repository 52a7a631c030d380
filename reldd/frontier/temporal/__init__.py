"""Specs for journeys through time-varying networks."""
