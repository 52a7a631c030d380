"""What readers leave on a graph, so that results can go back on its map. They should not wait for numpy."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

DEGREES = "EPSG:4326"
FEATURE_ID = "feature_id"  # the attribute in which a line keeps its key in a database: its fid or OBJECTID
PIECE_OF = "piece_of"  # the attribute in which a piece of a line that was split keeps the id of the whole


def in_degrees(points: Iterable[Sequence[float]]) -> bool:
    """Whether these rows could start with a longitude and a latitude."""
    return not any(abs(point[0]) > 360 or abs(point[1]) > 90 for point in points)
