"""Tables that go with a network: how any is read, and the one that describes its nodes."""

from __future__ import annotations

import difflib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast
from unicodedata import normalize

from reldd.model.rates import RATE, REPAIR
from reldd.runtime.frames import DataFrame, is_frame

from .aliases import set_demands
from .attributes import marks_a_role, set_node_attributes, set_types
from .build import finish_nodes
from .decompress import ZIP, File, Folder, load, name_of
from .headings import IDENTIFIERS, as_word, end_pairs, meaning, tokens
from .numbers import is_number
from .other_columns import account_for_columns
from .probability_columns import is_column, set_probabilities
from .rate_units import ASSUMED, rate_sense, says_how_it_fails
from .raw_network import Choices, Quoted, RawNetwork, listed, shown
from .tables.header import is_row_of_units, joined
from .tables.headerless import holds_probabilities
from .tables.links import distinct_headings, set_decimal_mark, without_margin
from .tables.rows import Row, split_rows
from .text import decode
from .unused import UNUSED, leave_unused


def side_table(
    content: bytes | str, side: RawNetwork, kind: str, is_header: Callable[[list[str]], bool]
) -> tuple[list[str] | None, list[Row]]:
    """The headings, if there are any, and the rows under them, padded to one width."""
    if isinstance(content, bytes) and content.startswith(ZIP):
        from .tables.excel import side_rows

        # A sheet of links has rates too, and one of risks has nodes.
        def fits(cells: list[str]) -> bool:
            of_risks = not {"risk", "sharedrisk", "srlg"}.isdisjoint(map(as_word, cells))
            if kind == "options":
                return is_header(cells)
            if kind in ("devices", "rates"):
                return is_header(cells) and not end_pairs(cells)
            return is_header(cells) and (of_risks if kind == "risks" else not (of_risks or end_pairs(cells)))

        rows = without_margin(side_rows(content, side, kind, fits))
    else:
        rows = without_margin(split_rows(decode(content, side), side))
    at = next((at for at, row in enumerate(rows[:30]) if is_header(row.cells)), None)
    body = rows if at is None else [row for row in rows[at + 1 :] if row.cells != rows[at].cells]
    if not body:
        raise side.error(None, "the table has no rows")
    header = None if at is None else rows[at]
    if header and len(body) > 1 and is_row_of_units(body[0]):
        side.note(body[0].place, "this row was read as the second row of the header")
        header, body = joined(header, body[0], ()), body[1:]
    return _padded(header, body, side)


def _padded(header: Row | None, body: list[Row], side: RawNetwork) -> tuple[list[str] | None, list[Row]]:
    headings = None if header is None else distinct_headings(header, body, side)
    width = len(headings) if headings else max(len(row.cells) for row in body)
    side.check_size(0, width * len(body))
    set_decimal_mark(body, {0}, side)
    return headings, [Row(place, cells + [""] * (width - len(cells))) for place, cells in body]


def framed_table(frame: Any, side: RawNetwork) -> tuple[list[str], list[Row]]:
    from .tables.frames import plain_rows

    if not len(frame):
        return [], []
    headings, rows = _padded(*plain_rows(frame, side), side)
    return headings or [], rows


def open_side(file: File, choices: Choices) -> tuple[bytes | str, RawNetwork]:
    content, side = load_side(file, choices)
    if isinstance(content, Folder):
        raise side.error(None, f"expected one table, not a file in the format {content.format}; save its rows as CSV")
    return content, side


def load_side(file: File, choices: Choices) -> tuple[bytes | str | Folder, RawNetwork]:
    """The content of a file, and a `RawNetwork` with those of the network's choices that can hold for it too."""
    side = RawNetwork(name_of(file), Choices(percent=choices.percent, decimal=choices.decimal))
    content = load(file, side)
    if isinstance(content, bytes) and content.decode(errors="ignore").encode() != content:
        side.choices = replace(side.choices, encoding=choices.encoding)
    return content, side


def _make_way_for_coordinates(table: RawNetwork, raw: RawNetwork, crs: Any) -> None:
    """A model's own lines and coordinate system no longer hold where a table moves its nodes. A map's do."""
    if any("geometry" in data for data in raw.nodes.values()):
        return
    given = {name: (data["x"], data.get("y")) for name, data in table.nodes.items() if "x" in data}
    own = {name: (data["x"], data.get("y")) for name, data in raw.nodes.items() if "x" in data}
    if moved := {name for name in given if own.get(name, given[name]) != given[name]}:
        for link in raw.links:
            if link.tail in moved or link.head in moved:
                link.data.pop("geometry", None)
    if given and own.keys() <= moved:
        raw.attributes.pop("crs", None)
    if hasattr(crs, "to_string") and given and own.keys() <= given.keys():
        raw.attributes["crs"] = Quoted(crs.to_string())


def add_node_table(file: File | DataFrame, raw: RawNetwork, p: Any, q: Any) -> None:
    """Lay a table's attributes over those that the network's own file gives its nodes."""
    given = p if q is None else q
    if is_frame(file):
        from .tables.frames import node_rows

        side = RawNetwork("the DataFrame of nodes", Choices(percent=raw.choices.percent, decimal=raw.choices.decimal))
        headings, rows = _padded(*node_rows(file, side), side)
    else:
        content, side = open_side(cast(File, file), raw.choices)
        headings, rows = side_table(content, side, "nodes", lambda cells: _is_header(cells, given))
    headings = headings or _guessed_headings(rows, side)
    usual = any(map(says_how_it_fails, headings))
    in_table = is_column(given) and (tokens(given) in map(tokens, headings) or (usual and given in ("p", "q")))
    from_table = given is None or in_table
    finish_nodes(raw, *((None, None) if from_table else (p, q)))
    _match_rows(headings, rows, raw, side, given)
    records = [(data, side.node_places[name]) for name, data in side.nodes.items()]
    column = set_probabilities(records, "node", p, q, side) if from_table else None
    set_types(records, side)
    set_node_attributes(records)
    used = set_demands(records, side, raw)
    if in_table or not from_table:  # only the probabilities that were asked for count
        for data in (raw if in_table else side).nodes.values():
            for attribute in ("p", "q", RATE, REPAIR):
                data.pop(attribute, None)
    _make_way_for_coordinates(side, raw, getattr(file, "crs", None) if is_frame(file) else None)
    for name, data in side.nodes.items():
        raw.nodes[name].update(data)
    if usual and not from_table:
        side.note(None, f"its probabilities were not used, because the nodes were given {given}")
    side.is_table = True
    used += [column or "", *side.reading.get("columns", {}).values(), *filter(marks_a_role, headings)]
    _note_unused(
        [heading for heading in headings if heading not in used], column is not None or given is not None, side
    )
    account_for_columns(records, headings, "node", used, given is not None, side)
    raw.reading["node table"] = {"rows": len(side.nodes)} | ({"probability": column} if column else {})
    if rates := side.reading.get("columns", {}).get("node rates"):
        raw.reading["node table"]["rates"] = rates
    if ASSUMED in side.reading:
        raw.reading[ASSUMED] = "; ".join(filter(None, [raw.reading.get(ASSUMED), side.reading[ASSUMED]]))
    take_notes(side, raw)


def take_notes(side: RawNetwork, raw: RawNetwork) -> None:
    """Add a side table's notes, and what it left, to the network's. A sheet of its own workbook is now used."""
    if side.name == raw.name and (entry := f"sheet {shown(side.reading.get('sheet'))}") in raw.reading.get(UNUSED, ()):
        raw.reading[UNUSED].remove(entry)
    for what in side.reading.get(UNUSED, ()):
        leave_unused(what, raw)
    raw.notes += side.notes


def _is_header(cells: list[str], given: Any) -> bool:
    known = [
        bool(meaning(cell) or says_how_it_fails(cell))
        or as_word(cell) in (*IDENTIFIERS, "demand", "customers", as_word(str(given)))
        for cell in cells
    ]
    return sum(map(bool, cells)) > 1 and any(known) and not any(map(is_number, cells))


def _guessed_headings(rows: list[Row], side: RawNetwork) -> list[str]:
    if len(rows[0].cells) == 2 and holds_probabilities([row.cells[1] for row in rows]):
        side.note(None, "the second column was taken for the probability that a node works")
        return ["node", "p"]
    raise side.error(None, "a table of nodes needs a header, such as 'node,p,label,role'")


def _match_rows(headings: list[str], rows: list[Row], raw: RawNetwork, side: RawNetwork, given: Any) -> None:
    """Give `side` the attributes in each row, under the name that the network has for that node."""
    labelled: dict[str, list[str]] = {}
    for name, data in raw.nodes.items():
        labelled.setdefault(normalize("NFC", str(data.get("label", name))), []).append(name)
    words = [as_word(heading) for heading in headings]
    candidates = [words.index(word) for word in IDENTIFIERS if word in words] + [0]
    key = max(candidates, key=lambda at: sum(row.cells[at] in raw.nodes or row.cells[at] in labelled for row in rows))
    decisive = [
        heading
        for heading in headings
        if says_how_it_fails(heading)
        or meaning(heading) == "role"
        or as_word(heading) in ("server", "client", as_word(str(given)))
    ]
    strays = []
    for place, cells in rows:
        name = cells[key]
        data = {
            heading: cell for at, (heading, cell) in enumerate(zip(headings, cells, strict=True)) if at != key and cell
        }
        found = [name] if name in raw.nodes else labelled.get(normalize("NFC", name), [])
        if len(found) > 1:
            raise side.error(place, f"{shown(name)} could mean any of the nodes {listed(found)}; name one of those")
        if found:
            side.add_node(found[0], data, place)
        elif any(heading in data for heading in decisive):
            near = difflib.get_close_matches(name, [*raw.nodes, *labelled][:50_000], n=1)
            advice = f"did you mean {shown(near[0])}?" if near else "correct or delete the row"
            raise side.error(place, f"the network has no node {shown(name)}; {advice}")
        else:
            strays.append(name)
    if not side.nodes:
        raise side.error(None, f"no row names a node of the network, whose nodes include {listed(raw.nodes, 4)}")
    if strays:
        side.note(None, f"left out {len(strays)} of the rows, for nodes that the network lacks: {listed(strays, 3)}")


def _note_unused(headings: list[str], has_probabilities: bool, side: RawNetwork) -> None:
    for heading in headings:
        values = [data[heading] for data in side.nodes.values() if heading in data]
        if meaning(heading) == "role":
            unmarked = (data for data in side.nodes.values() if data.get("role") not in ("server", "client", "both"))
            if others := sorted({str(data[heading]) for data in unmarked if heading in data}):
                side.note(None, f"the roles {listed(others, 5)} are neither server nor client")
        elif (
            not has_probabilities
            and not (meaning(heading) or rate_sense(heading))
            and holds_probabilities(list(map(str, values)))
        ):
            side.note(
                None, f"nodes do not fail; if {shown(heading)} says that they do, name it with --node-p or --node-q"
            )
