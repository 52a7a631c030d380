"""From delimited text to rows of cells."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import combinations, islice, product
from typing import NamedTuple

from reldd.formats.headings import end_pairs, meaning
from reldd.formats.numbers import is_number
from reldd.formats.raw_network import Place, RawNetwork, shown
from reldd.formats.text import words

_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space", "  ": "aligned"}
_COMMENT = ("#", "%", "//")
_PADDING = " \t\xa0\u200b\u200e\u200f\u2060\u3000\u2009\u202f\n"
_GAP = re.compile(r"\s{2,}|\t")
_RULE = re.compile(r"[-=+|:\s]*")
_QUOTED = re.compile(r""""[^"]*+"|(?<![^\s,;|])'[^']*+'(?![^\s,;|])""")
_SAMPLE = 200


class Row(NamedTuple):
    place: Place
    cells: list[str]  # without padding, and without empty cells at the end


def make_row(place: Place, cells: list[str]) -> Row:
    cells = [cell.strip(_PADDING).replace("\xa0", " ") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(place, cells)


def split_rows(text: str, raw: RawNetwork) -> list[Row]:
    """The rows that hold anything, without comments."""
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    separator = _chosen(raw) or (declared[1] if declared else _sniffed(lines))
    if "'" in text and separator != "  ":
        lines = _double_quoted(lines, separator)
    raw.reading["separator"] = _NAMES.get(separator, separator)
    comments: list[Row] = []
    rows = [row for row in _rows(lines, separator, comments, raw) if row.cells]
    rows = [row for row in rows if not ("--" in row.cells[-1] or "==" in row.cells[-1]) or not _is_rule(row)]
    comments = [row for row in comments if row.cells]
    return _with_marked_rows(rows, comments, separator, raw) if comments else rows


def usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows)
    return max(widths, key=lambda width: (width > 1, widths[width], width), default=0)


def _is_rule(row: Row) -> bool:
    return bool(_RULE.fullmatch("".join(row.cells)))


def _chosen(raw: RawNetwork) -> str | None:
    given = raw.choices.separator
    named = {name: separator for separator, name in _NAMES.items()} | {"\\t": "\t", "whitespace": " "}
    if given is None or given in named:
        return given and named[given]
    if len(given) != 1 or given in '"\n\r':
        raise raw.error(None, f"the separator must be one character, tab, space or aligned, not {shown(given)}")
    return given


def _double_quoted(lines: list[str], separator: str) -> list[str]:
    """The lines with double quotes for the single ones around whole cells. A lone apostrophe is part of a name."""
    mark, padding = (r"\s", "") if separator == " " else (re.escape(separator), "[ ]*+")
    cell = re.compile(rf"""(?<![^{mark}])({padding})(?:"(?:[^"]|"")*+"?|'((?:[^']|'')*+)'(?={padding}(?:{mark}|$)))""")

    def requoted(match: re.Match[str]) -> str:
        if match[2] is None or (separator == " " and '"' in match[2]):
            return match[0]
        return match[1] + '"' + match[2].replace("''", "'").replace('"', '""') + '"'

    changed, inside_quotes = [], False
    for line in lines:
        plain = inside_quotes or "'" not in line or (separator == " " and line.rstrip().endswith("}"))
        changed.append(line if plain else cell.sub(requoted, line))
        inside_quotes ^= changed[-1].count('"') % 2 == 1
    return changed


def _sniffed(lines: list[str]) -> str:
    filled = (line.strip()[:10_000] for line in lines if not _RULE.fullmatch(line.strip(",;")))
    sample = list(islice((line for line in filled if not line.startswith(_COMMENT)), _SAMPLE))
    sample = [_QUOTED.sub("x", line) for line in sample or lines[:_SAMPLE]]

    def even(separator: str) -> int:
        """The width of the lines, if they all have the same."""
        widths = {len(_split(line, separator)) for line in sample}
        return widths.pop() if len(widths) == 1 else 0

    def splits(separator: str) -> int:
        return sum(separator in line.strip(separator) for line in sample)

    def shares_names(separator: str) -> bool:
        """Whether two of the first columns draw on one set of names, as the ends of links do."""
        columns = [
            set(column) for column in islice(zip(*(_split(line, separator) for line in sample), strict=False), 3)
        ]
        return any(not is_number(cell) for one, other in combinations(columns, 2) for cell in one & other)

    # A header that names both ends settles it, whatever the title above it and the cells below it hold.
    tabs_and_spaces = not even("\t") and even(" ")
    for line, separator in product(sample[:20], ";|,#~" if tabs_and_spaces else ";|,\t#~"):
        if separator in line and end_pairs(line.split(separator)) and splits(separator) > 1:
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
    in_names = best != "\t" and even(" ") > 1 and shares_names(" ") and not shares_names(best)  # as in Oslo,+Norway
    in_names = in_names and not any(best + " " in line or " " + best in line for line in sample)
    if best != " " and 2 * splits(best) >= len(sample) and not (only_decimals or in_braces or in_names):
        return best
    return "  " if not even(" ") and even("  ") > 1 else " "


def _split(line: str, separator: str) -> list[str]:
    """One line, where no cell runs on to the next."""
    if separator == "  ":
        return [cell.strip('"') for cell in _GAP.split(line.strip())]
    if separator != " ":
        return [cell.strip().strip('"') for cell in line.split(separator)]
    if "#" in line:
        line = re.sub(r'("[^"]*+")|\s#(?:\s.*)?$', lambda match: match[1] or "", line)
    if line.endswith("}") and "{" in line:  # the attributes as networkx writes them
        ends, brace, attributes = line.partition("{")
        return [*words(ends), brace + attributes]
    return words(line)


def _rows(lines: list[str], separator: str, comments: list[Row], raw: RawNetwork) -> Iterator[Row]:
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if line.lstrip().startswith(_COMMENT):
            comments.append(make_row(number, _split(line, separator)))
        elif separator in (" ", "  "):
            yield make_row(number, _split(line.strip(), separator))
        elif '"' in line:
            yield make_row(number, _quoted_cells(line, numbered, separator, raw, number))
        else:
            yield make_row(number, line.split(separator))


def _quoted_cells(
    first: str, rest: Iterator[tuple[int, str]], separator: str, raw: RawNetwork, place: int
) -> list[str]:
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
        raise raw.error(place, 'a quoted cell does not close where it ends; inside one, write "" for "') from None


def _with_marked_rows(rows: list[Row], comments: list[Row], separator: str, raw: RawNetwork) -> list[Row]:
    """Put back the lines that only look like comments: a header, and rows that start with a name such as #4."""
    width = usual_width(rows or comments)
    full = [row for row in comments if len(row.cells) == width and not re.match(r"(#+|%+|//)\s", row.cells[0])]
    full = [row for row in full if not end_pairs(row.cells)]
    names = {cell for row in rows + full for cell in row.cells[1:] if cell.startswith(_COMMENT)}
    all_marked = len(full) > 1 and all(end_pairs(row.cells) for row in rows)
    rows = sorted(rows + [row for row in full if all_marked or row.cells[0] in names], key=_line)
    if rows and raw.choices.header is not False and not end_pairs(rows[0].cells):
        above = [_uncommented(row, separator, width) for row in comments if _line(row) < _line(rows[0])]
        rows[:0] = [row for row in above[-5:] if len(row.cells) == width and _names_columns(row.cells)][-1:]
    used = {row.place for row in rows}
    if doubtful := [row for row in full if row.place not in used and row.cells[0].strip("#%/")]:
        first_cell = shown(doubtful[0].cells[0])
        raw.note(doubtful[0].place, f"left out as a comment; if {first_cell} is a name, put it in double quotes")
    return rows


def _uncommented(row: Row, separator: str, width: int) -> Row:
    """A lone # stays where it heads a column of row numbers."""
    first, *rest = row.cells
    if first := first.lstrip("#%/ "):
        return Row(row.place, [first, *rest])
    return Row(row.place, rest) if separator.isspace() and len(rest) >= width else row


def _names_columns(cells: list[str]) -> bool:
    return bool(end_pairs(cells)) or all(meaning(cell) or cell.lower() == "node" for cell in cells)


def _line(row: Row) -> int:
    return row.place if isinstance(row.place, int) else 0
