"""A GTFS feed as a network of stops, or with a date as that day's timetable."""

from __future__ import annotations

from collections.abc import Iterable

from reldd.formats.decompress import Folder
from reldd.formats.raw_network import Attributes, Quoted, RawNetwork
from reldd.formats.readers.left_out import leave_out
from reldd.model.map_keys import DEGREES

from .gtfs_feed import Feed
from .gtfs_hops import add_hops
from .gtfs_transfers import FORBIDDEN, Transfers


def read(text: str, raw: RawNetwork) -> None:
    """A stop_times.txt without the rest of its feed."""
    if raw.choices.date is not None or raw.choices.walk is not None:
        raise raw.error(None, "this is only the stop_times.txt of a GTFS feed; give its zip archive or its folder")
    raw.note(None, "this is one file of a GTFS feed, so platforms were not joined into stations; give the whole feed")
    read_folder(Folder(frozenset({"stop_times.txt"}), lambda _: text.encode(raw.choices.encoding or "utf-8")), raw)


def read_folder(folder: Folder, raw: RawNetwork) -> None:
    feed = Feed(folder, raw)
    raw.directed, raw.attributes["crs"] = True, Quoted(DEGREES)
    if raw.choices.date is not None and feed.calls:
        from .gtfs_calendar import as_date
        from .gtfs_timetable import add_timetable

        _add_stations((call.station for calls in feed.calls.values() for call in calls), feed)
        add_timetable(feed, as_date(raw.choices.date), raw.nodes)
    elif raw.choices.timed and raw.choices.date is None:
        raise raw.error(None, "the links have no times until you choose a day of the timetable with --date (date=)")
    else:
        add_hops(feed)
        if not raw.links:
            raise feed.no_links("the feed holds no links: no trip in stop_times.txt calls at two stops")
        _add_stations((end for link in raw.links for end in (link.tail, link.head)), feed)
        _add_walks(feed)
    feed.note_bad_trips()
    feed.account()


def _add_walks(feed: Feed) -> None:
    raw, transfers = feed.raw, Transfers(feed, feed.raw.nodes)
    walks = set()
    for start, end in transfers.pairs:
        if raw.choices.directed is not False or (end, start) not in walks:
            walks.add((start, end))
            raw.add_link(start, end, {"kind": Quoted("walk")}, "the walks")
    raw.reading |= {"walks": len(walks)} if walks else {}
    rows = [*transfers.stays, *(rule for rule in transfers.rules if rule.kind == FORBIDDEN)]
    leave_out("rule", [row.place for row in rows], "forbids a change or links two trips, which needs --date", raw)


def _add_stations(stations: Iterable[str], feed: Feed) -> None:
    columns = {"label": "stop_name", "x": "stop_lon", "y": "stop_lat"}
    for station in dict.fromkeys(stations):
        row = feed.station_row(station)
        data: Attributes = {key: row[column] for key, column in columns.items() if row.get(column)}
        if station in feed.platforms:
            data["platforms"] = tuple(feed.platforms[station])
        feed.raw.add_node(station, data, "stops.txt")
