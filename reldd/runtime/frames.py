"""Telling pandas' and polars' objects by their shape, since neither library is a dependency."""

from __future__ import annotations

from typing import Any, Protocol

FRAME_ROW = "frame_row"  # the attribute in which a link keeps the index of its row in a DataFrame


class DataFrame(Protocol):
    @property
    def columns(self) -> Any: ...

    @property
    def dtypes(self) -> Any: ...


def is_frame(value: object) -> bool:
    return hasattr(type(value), "columns") and hasattr(type(value), "dtypes")


def is_series(value: object) -> bool:
    return hasattr(type(value), "to_frame") and hasattr(type(value), "dtype")


def row_labels(table: Any) -> list[Any]:
    """The index of a DataFrame or Series. polars has none, so there rows count from 0."""
    return table.index.to_list() if hasattr(table, "index") else list(range(len(table)))
