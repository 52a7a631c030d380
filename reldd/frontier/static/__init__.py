"""Specs for networks whose links have no times."""
