"""A GTFS feed as a network of stops: one link from each stop to each that some trip calls at next.

With a date it is that day's timetable instead.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

from reldd.formats.decompress import Folder
from reldd.formats.raw_network import Quoted, RawNetwork

from .gtfs_feed import Feed


def read_folder(folder: Folder, raw: RawNetwork) -> None:
    feed = Feed(folder, raw)
    raw.directed = True
    if raw.choices.date is not None and feed.calls:
        from .gtfs_calendar import as_date
        from .gtfs_timetable import add_rides

        add_rides(feed, as_date(raw.choices.date))
        _add_stations(dict.fromkeys(call.station for calls in feed.calls.values() for call in calls), feed, raw)
        return
    if raw.choices.timed:
        raise raw.error(None, "the links have no times until you choose a day of the timetable with --date (date=)")
    _add_hops(feed, raw)
    if not raw.links:
        raise raw.error(None, "the feed holds no links: no trip in stop_times.txt calls at two stops")
    _add_stations(dict.fromkeys(end for link in raw.links for end in (link.tail, link.head)), feed, raw)


def _add_hops(feed: Feed, raw: RawNetwork) -> None:
    """Many trips over one stretch are one link, and so are its two directions in an undirected network."""
    trips: dict[tuple[str, str], list[str]] = {}
    places: dict[tuple[str, str], str] = {}
    for trip, calls in feed.calls.items():
        for call, following in pairwise(calls):
            ends = call.station, following.station
            if raw.choices.directed is False and ends[::-1] in trips:
                ends = following.station, call.station
            if call.station != following.station:
                trips.setdefault(ends, []).append(trip)
                places.setdefault(ends, call.place)
    names = feed.routes
    for ends, using in trips.items():
        routes = {feed.trips.get(trip, {}).get("route_id", "") for trip in using} - {""}
        data = {"trips": len(using), "routes": [Quoted(name) for name in sorted({names.get(r, r) for r in routes})]}
        raw.add_link(*ends, data, places[ends])


def _add_stations(stations: Iterable[str], feed: Feed, raw: RawNetwork) -> None:
    for station in stations:
        row = feed.stops.get(station, {})
        columns = {"label": "stop_name", "x": "stop_lon", "y": "stop_lat"}
        raw.add_node(station, {key: row[column] for key, column in columns.items() if row.get(column)}, "stops.txt")
