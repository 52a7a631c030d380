"""From delimited text to rows of cells."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from .draft import Draft, Place, shown
from .headings import end_pairs, meaning
from .text import words

_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space", "  ": "aligned"}
_COMMENT = ("#", "%", "//")
_PADDING = " \t\xa0\u200b\u200e\u200f\u2060\u3000\u2009\u202f\n"
_GAP = re.compile(r"\s{2,}|\t")
_RULE = re.compile(r"[-=+|:\s]*")
_SAMPLE = 200


class Row(NamedTuple):
    place: Place
    cells: list[str]  # without padding, and without empty cells at the end


def make_row(place: Place, cells: list[str]) -> Row:
    cells = [cell.strip(_PADDING) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(place, cells)


def split_rows(text: str, draft: Draft) -> list[Row]:
    """The rows that hold anything, without comments."""
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    separator = _chosen(draft) or (declared[1] if declared else _sniffed(lines))
    draft.reading["separator"] = _NAMES.get(separator, separator)
    comments: list[Row] = []
    rows = [row for row in _rows(lines, separator, comments, draft) if row.cells]
    rows = [row for row in rows if len(row.cells[0]) < 3 or not _RULE.fullmatch("".join(row.cells))]
    return _with_marked_rows(rows, comments, separator, draft) if comments else rows


def usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows)
    return max(widths, key=lambda width: (width > 1, widths[width], width), default=0)


def _chosen(draft: Draft) -> str | None:
    given = draft.choices.separator
    named = {name: separator for separator, name in _NAMES.items()} | {"\\t": "\t", "whitespace": " "}
    if given is None or given in named:
        return given and named[given]
    if len(given) != 1 or given in '"\n\r':
        raise draft.error(None, f"the separator must be one character, tab, space or aligned, not {shown(given)}")
    return given


def _sniffed(lines: list[str]) -> str:
    filled = (line.strip()[:10_000] for line in lines if not _RULE.fullmatch(line.strip(",;")))
    sample = list(islice((line for line in filled if not line.startswith(_COMMENT)), _SAMPLE))
    sample = [re.sub(r'"[^"]*"', "x", line) for line in sample or lines[:_SAMPLE]]

    def even(separator: str) -> int:
        """The width of the lines, if they all have the same."""
        widths = {len(_split(line, separator)) for line in sample}
        return widths.pop() if len(widths) == 1 else 0

    def splits(separator: str) -> int:
        return sum(separator in line.strip(separator) for line in sample)

    # A header that names both ends settles it, whatever the title above it and the cells below it hold.
    for line in sample[:20]:
        for separator in ";|,\t":
            if separator in line and end_pairs(line.split(separator)) and splits(separator) > 1:
                if separator != "\t" or even("\t") or not even(" "):
                    return separator
    best = max("\t;|,", key=splits)
    if best == "\t":
        padded = [mark for mark in ";|," if all(mark + "\t" in line or "\t" + mark in line for line in sample)]
        if padded:
            return padded[0]
        if not even("\t") and (even(" ") > 1 or even("  ") > 1):
            best = " "
    only_decimals = best == "," and even(" ") > 2 and not any(re.search(r"\D,|,\D", line) for line in sample)
    in_braces = all(line.endswith("}") and re.match(r"[^\s,;]+ [^\s,;]+ \{", line) for line in sample)
    if best != " " and 2 * splits(best) >= len(sample) and not only_decimals and not in_braces:
        return best
    return "  " if not even(" ") and even("  ") > 1 else " "


def _split(line: str, separator: str) -> list[str]:
    """One line, where no cell runs on to the next."""
    if separator == "  ":
        return [cell.strip('"') for cell in _GAP.split(line.strip())]
    if separator != " ":
        return [cell.strip().strip('"') for cell in line.split(separator)]
    if "#" in line:
        line = re.sub(r'\s#(\s[^"]*)?$', "", line)
    if line.endswith("}") and "{" in line:  # the attributes as networkx writes them
        ends, brace, attributes = line.partition("{")
        return [*words(ends), brace + attributes]
    return words(line)


def _rows(lines: list[str], separator: str, comments: list[Row], draft: Draft) -> Iterator[Row]:
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if line.lstrip().startswith(_COMMENT):
            comments.append(make_row(number, _split(line, separator)))
        elif separator in (" ", "  "):
            yield make_row(number, _split(line.strip(), separator))
        elif '"' in line:
            yield make_row(number, _quoted_cells(line, numbered, separator, draft, number))
        else:
            yield make_row(number, line.split(separator))


def _quoted_cells(first: str, rest: Iterator[tuple[int, str]], separator: str, draft: Draft, place: int) -> list[str]:
    """One record, which takes further lines if a quoted cell runs on."""
    padding = r"[ ]++" if separator == "\t" else r"[ \t]++"
    mark = re.escape(separator)

    def record() -> Iterator[str]:
        line: str | None = first
        while line is not None:
            yield re.sub(f'(?<="){padding}(?={mark}|$)|(?<={mark}){padding}(?=")', "", line) + "\n"
            line = next(rest, (0, None))[1]

    try:
        return next(csv.reader(record(), delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        raise draft.error(place, 'a quoted cell does not close where it ends; inside one, write "" for "') from None


def _with_marked_rows(rows: list[Row], comments: list[Row], separator: str, draft: Draft) -> list[Row]:
    """Put back the lines that only look like comments: a header, and rows that start with a name such as #4."""
    width = usual_width(rows or comments)
    full = [row for row in comments if len(row.cells) == width and not re.match(r"(#+|%+|//)\s", row.cells[0])]
    names = {cell for row in rows + full for cell in row.cells[1:] if cell.startswith(_COMMENT)}
    everywhere = len(full) > 1 and (not rows or (len(rows) == 1 and bool(end_pairs(rows[0].cells))))
    kept = []
    doubtful = []
    for row in full:
        is_header = bool(end_pairs(row.cells))
        if row.cells[0] in names or (everywhere and not is_header):
            kept.append(row)
        elif not is_header and row.cells[0].strip("#%/"):
            doubtful.append(row)
    rows = sorted(rows + kept, key=_line)
    if rows and draft.choices.header is not False and not end_pairs(rows[0].cells):
        for row in reversed([row for row in comments if _line(row) < _line(rows[0])][-5:]):
            first = row.cells[0].lstrip("#%/ ") if row.cells else ""
            cells = ([first] if first else [] if separator.isspace() and len(row.cells) > width else ["#"]) + row.cells[
                1:
            ]
            if len(cells) == width and (end_pairs(cells) or _heads_nodes(cells)):
                rows.insert(0, Row(row.place, cells))
                doubtful = [other for other in doubtful if other is not row]
                break
    if doubtful:
        first_cell = shown(doubtful[0].cells[0])
        draft.note(doubtful[0].place, f"left out as a comment; if {first_cell} is a name, put it in double quotes")
    return rows


def _heads_nodes(cells: list[str]) -> bool:
    return all(meaning(cell) or cell.lower() == "node" for cell in cells)


def _line(row: Row) -> int:
    return row.place if isinstance(row.place, int) else 0
