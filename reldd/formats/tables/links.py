"""A table with a row for each link."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import combinations

from reldd.formats.dates import is_date
from reldd.formats.headings import end_pairs, find_column, meaning, only_times, tokens
from reldd.formats.numbers import decimal_mark, is_missing, is_number
from reldd.formats.raw_network import Attributes, RawNetwork, listed, shown, where

from . import matrix
from .headerless import guess_columns, holds_probabilities, overlap
from .rows import Row, split_rows, usual_width

_TITLE_ROWS = 50
_ARROWS = {"-": None, "--": None, "<->": False, "->": True, "→": True}
_DIGITS = re.compile(r"\d+")
_ENTRY = re.compile(r"""['"]([^'"]{1,200})['"]: *(?:np\.\w+\()?('[^']*'|"[^"]*"|[^,})]*)""")


def read(text: str, raw: RawNetwork) -> None:
    read_rows(split_rows(text, raw), raw)


def read_rows(rows: list[Row], raw: RawNetwork) -> None:
    choices = raw.choices
    rows = without_margin(rows)
    names_columns = choices.columns is not None or choices.source is not None or choices.target is not None
    if (choices.format == "matrix" or not names_columns) and matrix.read_rows(rows, raw):
        return
    header, body = _header_and_body(rows, raw)
    if not body:
        raise raw.error(None, "the file holds no links")
    one_way = _take_arrows(body, raw) if header is None else None
    if choices.columns is not None:
        unnamed = [""] * (usual_width(body) - len(choices.columns))
        headings = distinct_headings(Row(None, [*choices.columns, *unnamed]), body, raw)
    elif header is None:
        headings = guess_columns(body, raw)
    else:
        headings = distinct_headings(header, body, raw)
    raw.reading["header"] = header is not None
    _add_links(headings, body, raw, one_way)


def _add_links(headings: list[str], body: list[Row], raw: RawNetwork, one_way: bool | None) -> None:
    tail, head = _ends(headings, body, raw)
    others = [(column, heading) for column, heading in enumerate(headings) if column not in (tail, head)]
    raw.reading["columns"] = {"source": headings[tail], "target": headings[head]}
    set_decimal_mark(body, [column for column, _ in others], raw)
    for place, cells in body:
        cells += [""] * (len(headings) - len(cells))
        for end in (tail, head):
            if not cells[end] or "\n" in cells[end]:
                problem = "runs over several lines" if cells[end] else "is missing"
                raise raw.error(
                    place, f"the link's end in the column {shown(headings[end])} {problem}; mend or delete the row"
                )
        data: Attributes = {heading: cells[column] for column, heading in others}
        if not raw.reading.get("header") and cells[-1].startswith("{"):
            data.pop(headings[-1], None)
            data.update((key, value.strip("'\"")) for key, value in _ENTRY.findall(cells[-1]))
        raw.add_link(cells[tail], cells[head], data, place, one_way)
    raw.declare_ends()
    raw.is_table = True
    for end in (tail, head) if raw.choices.source is None and raw.choices.columns is None else ():
        if holds_probabilities([row.cells[end] for row in body[:1000]]):
            raise raw.error(
                None, f"column {end + 1} holds probabilities, not nodes; give --source-column and --target-column"
            )
    raw.contacts = only_times(heading for _, heading in others) or not raw.reading["header"]


def without_margin(rows: list[Row]) -> list[Row]:
    """The rows without the empty columns on their left."""
    if any(row.cells[0] for row in rows):
        return rows
    margin = min((next(at for at, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [Row(place, cells[margin:]) for place, cells in rows]


def distinct_headings(header: Row, body: list[Row], raw: RawNetwork) -> list[str]:
    """A name for each column, after checking that the rows fit under them."""
    headings = [" ".join(cell.split()) for cell in header.cells]
    spaced = raw.reading.get("separator") in ("space", "aligned")
    widths = {len(row.cells) for row in body}
    if spaced and widths == {len(headings) + 1} and [row.cells[0] for row in body[:2]] == ["1", "2"][: len(body)]:
        headings.insert(0, "")  # R numbers its rows and gives the numbers no heading
    for place, cells in body:
        if len(cells) > len(headings) or (spaced and len(cells) < len(headings)):
            cause = "a space" if spaced else "a separator, such as a decimal comma,"
            raise raw.error(
                place,
                f"the row has {len(cells)} cells for the {len(headings)} columns {listed(headings)}; "
                f"name every column, and put any cell that holds {cause} in double quotes",
            )
    needed = {headings[column] for pair in end_pairs(headings) for column in pair}
    seen: set[str] = set()
    for column, heading in enumerate(headings):
        if heading in seen and (heading in needed or meaning(heading) in ("p", "q", "mtbf", "mttr", "time")):
            raise raw.error(header.place, f"two columns are called {shown(heading)}; rename one")
        if not heading or heading in seen:
            headings[column] = f"column{column + 1}"
        seen.add(headings[column])
    return headings


def set_decimal_mark(body: list[Row], columns: Sequence[int], raw: RawNetwork) -> None:
    cells = {row.cells[column] for row in body for column in columns if column < len(row.cells)}
    usual = None if raw.reading.get("separator") == "semicolon" else "."
    raw.decimal = raw.choices.decimal or decimal_mark(cells, usual)
    if raw.decimal == ",":
        raw.reading["decimal"] = ","


def _header_and_body(rows: list[Row], raw: RawNetwork) -> tuple[Row | None, list[Row]]:
    if raw.choices.header is False:
        return None, rows
    at = _named_header(rows, raw)
    if at is None:
        at = _title_rows(rows, raw)
        if at == len(rows) or not (raw.choices.header or _is_header(rows[at], rows[at + 1 :], raw)):
            return None, rows[at:]
    header, body = rows[at], rows[at + 1 :]
    _check_above(header, rows[:at], body, raw)
    if end_pairs(header.cells) and max(map(len, header.cells)) > 1:  # printed again on each page, or with each file
        body = [row for row in body if row.cells != header.cells]
    return header, body


def _check_above(header: Row, above: list[Row], body: list[Row], raw: RawNetwork) -> None:
    """Sorting a sheet together with its header leaves links above it."""
    for ends in end_pairs(header.cells)[:1] if above else ():
        nodes = {cell for row in body for end in ends for cell in row.cells[end : end + 1]}
        for place, cells in above:
            if len(cells) > max(ends) and all(cells[end] for end in ends) and any(cells[end] in nodes for end in ends):
                raise raw.error(place, f"this looks like a link, but the header is below it, on {where(header.place)}")


def _named_header(rows: list[Row], raw: RawNetwork) -> int | None:
    """The first row that names both ends of a link."""
    named = [tokens(end) for end in (raw.choices.source, raw.choices.target) if isinstance(end, str)]
    named = [end for end in named if not "".join(end).removeprefix("column").isdigit()]
    width = usual_width(rows)
    for at, (_, cells) in enumerate(rows[:_TITLE_ROWS]):
        if named and all(end in map(tokens, cells) for end in named):
            return at
        if any(_heads_ends(rows, at, pair, width) for pair in end_pairs(cells)[:3]):
            return at
    return None


def _heads_ends(rows: list[Row], at: int, pair: tuple[int, int], width: int) -> bool:
    """Whether two cells such as u and v, or R1 and R2, are headings and not just two of the nodes."""
    cells = rows[at].cells
    ends = [cells[column] for column in pair]
    if any(meaning(cell) in ("p", "q", "mtbf", "time") for cell in cells if cell not in ends):
        return True
    has_numbers = any(map(is_number, cells))
    usual = [end.lower() for end in ends] in (["source", "target"], ["from", "to"])
    if usual and at == 0 and not has_numbers:
        return True
    if len(cells) < min(width, 3) or any(cell in ends for row in rows if row.cells != cells for cell in row.cells):
        return False
    under_links = any(len(row.cells) >= width for row in rows[:at])
    # R1 and R2 at the top of R3, R4 and R5 are a link that touches no other.
    shapes = {_DIGITS.sub("0", cell) for row in rows[at + 1 : at + 20] if row.cells != cells for cell in row.cells}
    numbered_alike = any(_DIGITS.sub("0", end) in shapes for end in ends)
    return usual or not (under_links or has_numbers or numbered_alike)


def _title_rows(rows: list[Row], raw: RawNetwork) -> int:
    """How many rows of one cell stand above the table."""
    count = 0
    while count < min(len(rows), _TITLE_ROWS) and sum(map(bool, rows[count].cells)) == 1:
        count += 1
    if rows and count == min(len(rows), _TITLE_ROWS):
        raise raw.error(
            rows[0].place,
            f"found one column, {shown(rows[0].cells[-1])}, and no links with two ends; "
            "name the separator with --separator, or the format with --format",
        )
    titles = {row.cells[-1] for row in rows[:count] if not is_number(row.cells[-1])}
    if titles and any(cell in titles for row in rows[count:] for cell in row.cells):
        return 0
    if count:
        raw.note(rows[0].place, f"{shown(rows[0].cells[-1])} was left out as a title")
    return count


def _is_header(first: Row, body: list[Row], raw: RawNetwork) -> bool:
    """Whether a first row with no usual names for the ends is a header all the same."""
    cells = [cell for cell in first.cells if cell]
    if any(is_number(cell) or is_date(cell) or cell.startswith("{") for cell in cells):
        return False
    if not body:
        return len(cells) > 2 and cells[1] not in _ARROWS
    below = {cell for row in body for cell in row.cells}
    if any(meaning(cell) not in (None, "x", "y") for cell in cells[2:] if cell not in below):
        return True
    if any(cell in below for cell in cells):
        if end_pairs(cells) and not _DIGITS.search("".join(cells)):
            raw.note(first.place, f"{listed(cells)} was read as a link; if it is a header, give --header")
        return False
    for column, cell in enumerate(first.cells):
        values = [row.cells[column] for row in body[:1000] if column < len(row.cells) and row.cells[column]]
        numeric = sum(is_number(value) or is_date(value) for value in values)
        if not is_missing(cell) and (2 * numeric > len(values) or (meaning(cell) and len(cell) > 2)):
            return True
    joined = len(below) < sum(len(row.cells) for row in body)
    lettered = {len(cell) for cell in (*cells, *below)} == {1} and cells[0].islower() == body[0].cells[0].islower()
    numbered = _DIGITS.sub("0", cells[0]) in {_DIGITS.sub("0", row.cells[0]) for row in body[:20]}
    if joined and not lettered and not numbered:
        raise raw.error(
            first.place,
            f"{listed(cells)} could be a header, or a link that touches no other; say which: --header or --no-header",
        )
    return False


def _take_arrows(body: list[Row], raw: RawNetwork) -> bool | None:
    """Remove the arrows of rows such as `a -> b`, and say whether they point one way."""
    arrows = {row.cells[1] if len(row.cells) > 2 else "" for row in body}
    if not arrows <= _ARROWS.keys():
        return None
    if len(arrows) > 1:
        raise raw.error(None, f"the rows mix the arrows {listed(sorted(arrows))}; use a column both_ways instead")
    for row in body:
        del row.cells[1]
    return _ARROWS[arrows.pop()]


def _ends(headings: list[str], body: list[Row], raw: RawNetwork) -> tuple[int, int]:
    given = [
        None if end is None else headings.index(find_column(end, headings, raw))
        for end in (raw.choices.source, raw.choices.target)
    ]
    tail, head = given
    if tail is not None and head is not None:
        if tail == head:
            raise raw.error(None, f"the column {shown(headings[tail])} cannot be both ends of a link")
        return tail, head
    pairs = end_pairs(headings)
    if tail is not None or head is not None:
        known = head if tail is None else tail
        partners = [other for pair in pairs if known in pair for other in pair if other != known]
        partners = partners or [at for at, heading in enumerate(headings) if at != known and not meaning(heading)]
        pairs = [(other if tail is None else tail, other if head is None else head) for other in partners]
    elif not pairs:
        pairs = _unnamed_ends(headings, body, raw)
    if len(pairs) > 1:
        pairs = [pair for pair in pairs if not meaning(headings[pair[0]])] or pairs  # start and end are times then
        pairs = [pair for pair in pairs if tokens(headings[pair[0]]) == ("source",)] or pairs
    if pairs and all(_same_nodes(pairs[0], other, body) for other in pairs[1:]):
        return pairs[0]
    raise raw.error(
        None,
        f"cannot tell which of the columns {listed(headings)} hold the two ends of a link; "
        "name them with --source-column and --target-column (source= and target=)",
    )


def _unnamed_ends(headings: list[str], body: list[Row], raw: RawNetwork) -> list[tuple[int, int]]:
    """The two columns that can hold nodes, or else the only two that share their values."""
    asked = {tokens(name) for name in (raw.choices.p, raw.choices.q, raw.choices.time) if isinstance(name, str)}
    free = [at for at, heading in enumerate(headings[:50]) if not meaning(heading) and tokens(heading) not in asked]
    if len(headings) == 2:
        return [(0, 1)] if meaning(headings[1]) not in ("p", "q", "role") else []
    values = {at: {row.cells[at] for row in body if at < len(row.cells)} - {""} for at in free}
    pairs = [(a, b) for a, b in combinations(free, 2) if overlap(values[a], values[b]) > 0]
    if not pairs and free == [0, 1]:
        pairs = [(0, 1)]
    if len(pairs) != 1 or (pairs != [(0, 1)] and any(map(is_number, values[pairs[0][0]]))):
        return []
    if len(headings) > 3 or len(free) > 2:
        ends = " and ".join(shown(headings[at]) for at in pairs[0])
        raw.note(None, f"{ends} were taken for the ends of each link; if not, give --source-column and --target-column")
    return pairs


def _same_nodes(one: tuple[int, int], other: tuple[int, int], body: list[Row]) -> bool:
    """Whether two pairs of columns are two spellings of one network, such as codes and names."""
    spellings = {
        (*row.cells[a : a + 1], "", *row.cells[b : b + 1]) for row in body for a, b in zip(one, other, strict=True)
    }
    return len(spellings) == len({each[0] for each in spellings}) == len({each[-1] for each in spellings})
