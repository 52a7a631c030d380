"""Specs for paths of limited length."""
