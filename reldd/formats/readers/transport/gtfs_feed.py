"""A GTFS feed (gtfs.org/schedule/reference) as its tables, its stations, and the calls of each trip."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from reldd.formats.decompress import Folder
from reldd.formats.limits import MAX_LINKS
from reldd.formats.raw_network import Choices, RawNetwork, listed, shown
from reldd.formats.text import decode


class Call(NamedTuple):
    """A trip's halt at one station. The times are as written, so may be empty or past 24:00:00."""

    sequence: int
    station: str
    arrival: str
    departure: str
    boards: bool
    alights: bool
    place: str


class Feed:
    def __init__(self, folder: Folder, raw: RawNetwork) -> None:
        self.folder, self.raw = folder, raw

    def rows(self, name: str, *needed: str) -> Iterator[tuple[str, dict[str, str]]]:
        """The place and the cells of each row of one file. A file that the feed lacks has none."""
        raw = self.raw
        content = self.folder.read(name) if name in self.folder.names else b""
        if not content.strip():
            return
        member = RawNetwork(f"{raw.name}, {name}", Choices(encoding=raw.choices.encoding), notes=raw.notes)
        text = decode(content, member)
        if text.count("\n") > MAX_LINKS + 1:
            raise member.error(None, f"the file holds more than the limit of {MAX_LINKS:,} rows")
        reader = csv.reader(io.StringIO(text), skipinitialspace=True)
        try:
            filled = (cells for cells in reader if any(cells))
            headings = [heading.strip() for heading in next(filled, [])]
            if missing := [heading for heading in needed if heading not in headings]:
                raise member.error(1, f"GTFS needs the columns {listed(missing)} here")
            for cells in filled:
                row = dict.fromkeys(needed, "") | dict(zip(headings, map(str.strip, cells), strict=False))
                yield f"{name}, line {reader.line_num}", row
        except csv.Error as error:
            raise member.error(reader.line_num, f"this is not CSV ({error})") from None

    def choice(self, row: dict[str, str], column: str, allowed: tuple[str, ...], place: str) -> str:
        if (cell := _code(row, column)) not in allowed:
            raise self.raw.error(place, f"{column} is {shown(cell)}; write {' or '.join(filter(None, allowed))}")
        return cell

    @cached_property
    def routes(self) -> dict[str, str]:
        """The short name of each, or else its id."""
        rows = self.rows("routes.txt", "route_id")
        return {row["route_id"]: row.get("route_short_name") or row["route_id"] for _, row in rows}

    @cached_property
    def stops(self) -> dict[str, dict[str, str]]:
        return {row["stop_id"]: row for _, row in self.rows("stops.txt", "stop_id")}

    @cached_property
    def trips(self) -> dict[str, dict[str, str]]:
        return {row["trip_id"]: row for _, row in self.rows("trips.txt", "trip_id")}

    @cached_property
    def calls(self) -> dict[str, list[Call]]:
        """Each trip's calls, in order. A call at a platform is one at its station, where passengers can change."""
        calls: dict[str, list[Call]] = {}
        for place, row in self.rows("stop_times.txt", "trip_id", "stop_id", "stop_sequence"):
            stop = row["stop_id"]
            if not stop and (row.get("location_id") or row.get("location_group_id")):
                continue  # a service on demand, which has an area and no stop
            if not stop or (self.stops and stop not in self.stops):
                raise self.raw.error(place, f"the trip calls at {shown(stop)}, which stops.txt does not hold")
            parent = self.stops.get(stop, {}).get("parent_station")
            station = parent if parent and parent in self.stops else stop
            times = row.get("arrival_time", ""), row.get("departure_time", "")
            boards, alights = (_code(row, column) != "1" for column in ("pickup_type", "drop_off_type"))
            call = Call(self.raw.count(row["stop_sequence"], place), station, *times, boards, alights, place)
            calls.setdefault(row["trip_id"], []).append(call)
        for trip in calls.values():
            trip.sort()
        return calls


def _code(row: dict[str, str], column: str) -> str:
    """pandas writes 1.0 in a column that has gaps."""
    return row.get(column, "").removesuffix(".0")
