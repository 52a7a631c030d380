"""Diagrams in files. docs/saved-diagrams.md defines the format."""
