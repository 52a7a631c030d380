"""From an .xlsx workbook to rows of cells. Formulas give their saved values, and a merged cell fills its rows."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

from reldd.errors import Error, import_extra
from reldd.formats.headings import as_word, end_pairs, find_column
from reldd.formats.limits import MAX_CELLS
from reldd.formats.numbers import is_number
from reldd.formats.raw_network import RawNetwork, listed
from reldd.formats.readers.power import pandapower
from reldd.formats.unused import account_for

from .links import read_rows
from .rows import Row, make_row

# A cell's attributes, and the value that is saved after its formula, if one is.
_FORMULA = re.compile(
    r"<(?:\w+:)?c\b([^<>]*+)>\s*+<(?:\w+:)?f\b[^<>]*+>(?:[^<]*+</(?:\w+:)?f>)?\s*+(?:<(?:\w+:)?(?:v|is><t)\b[^<>]*+>([^<]*+))?"
)

_TITLES = {
    "units": re.compile("unit|gen|plant"),
    "loads": re.compile("load|demand|profile"),
    "nodes": re.compile("^(?:node|bus|site|station|vert|junction|knoten)"),
    "risks": re.compile("risk|srlg"),
    "options": re.compile("option|candidate|project|plan"),
}
_TITLES |= {"devices": re.compile("device|valve|switch|breaker|protect"), "rates": re.compile("rate|fail|reliab")}

_Sheets = dict[str, list[Row]]
_Merges = dict[int, list[tuple[int, int, int]]]  # by first row: the slice of the columns, and the last row


def read_workbook(data: bytes, raw: RawNetwork) -> None:
    choices, (sheets, unsaved) = raw.choices, _sheets(data, raw)
    as_table = choices.format in ("xlsx", "table") or choices.sheet or choices.source or choices.target
    if as_table or not _is_pandapowers(sheets):
        raw.reading["format"] = "xlsx"
        read_rows(_link_rows(sheets, unsaved, raw), raw)
        return
    raw.reading["format"] = "pandapower"
    for title in sheets:
        _check_saved(unsaved[title], raw)
    pandapower.read_sheets({title: [row.cells for row in rows] for title, rows in sheets.items()}, raw)


def _is_pandapowers(sheets: _Sheets) -> bool:
    """`to_excel` gives the column of the index no heading."""
    return any(header[0] == "" and "vn_kv" in header for _, header in sheets.get("bus", [])[:1])


def _link_rows(sheets: _Sheets, unsaved: dict[str, str | None], raw: RawNetwork) -> list[Row]:
    """The rows of the chosen sheet, or else of the only one, or of the only one whose header names two ends."""
    choices = raw.choices
    fitting = _fitting(sheets, lambda cells: bool(end_pairs(cells)))
    if choices.sheet is not None:
        title = find_column(choices.sheet, sheets, raw, "sheet")
    elif len(sheets) > 1 and len(fitting) != 1:
        raise raw.error(None, f"the workbook has the sheets {listed(sheets)}; choose one with --sheet")
    else:
        title = (fitting or list(sheets))[0]
    if _is_pandapowers(sheets):
        raw.note(None, "this is one sheet of pandapower's workbook; with no --sheet or --format the whole grid is read")
    elif len(sheets) > 1 and (choices.sheet is None or set(fitting) - {title}):
        raw.note(None, f"only the sheet {title!r} was read for links, of {listed(sheets)}; --sheet chooses another")
    account_for(sheets, "sheet", raw, used={title}, harmless=sheets)
    return _rows_of(title, sheets, unsaved, raw)


def side_rows(data: bytes, raw: RawNetwork, kind: str, fits: Callable[[list[str]], bool]) -> list[Row]:
    """The table of a `kind`, such as "nodes": the only sheet, or the only one whose header `fits`, or is so called."""
    sheets, unsaved = _sheets(data, raw)
    fitting = _fitting(sheets, fits) if len(sheets) > 1 else list(sheets)
    if len(fitting) != 1:
        fitting = [title for title in fitting or sheets if _TITLES[kind].search(as_word(title))]
    if len(fitting) != 1:
        raise raw.error(None, f"the workbook has the sheets {listed(sheets)}; call the one that is meant {kind!r}")
    if len(sheets) > 1:
        raw.note(None, f"the {kind} were read from the sheet {fitting[0]!r}, of {listed(sheets)}")
    return _rows_of(fitting[0], sheets, unsaved, raw)


def _fitting(sheets: _Sheets, fits: Callable[[list[str]], bool]) -> list[str]:
    return [title for title, rows in sheets.items() if any(fits(row.cells) for row in rows[:30])]


def _rows_of(title: str, sheets: _Sheets, unsaved: dict[str, str | None], raw: RawNetwork) -> list[Row]:
    _check_saved(unsaved[title], raw)
    raw.reading["sheet"] = title
    return [row for row in sheets[title] if not (len(row.cells) == 1 and row.cells[0].startswith("#"))]


def _check_saved(cell: str | None, raw: RawNetwork) -> None:
    if cell:
        raise raw.error(
            f"cell {cell}",
            "the formula has no saved value, and formulas are never run; open the workbook in a spreadsheet program "
            "and save it again",
        )


def _sheets(data: bytes, raw: RawNetwork) -> tuple[_Sheets, dict[str, str | None]]:
    """The rows of each sheet that is not empty, and its first formula that has no value."""
    openpyxl = import_extra("openpyxl", "excel")
    try:
        to_be_calculated = _check_parts(data, raw)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it drops
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            sheets, unsaved = {}, {}
            for sheet in workbook.worksheets:
                with sheet._get_source() as stream:  # a sheet that is read row by row keeps no merges and no formulas
                    source = stream.read().decode(errors="ignore").replace("\0", "")
                sheets[sheet.title] = _rows(sheet, _merges(source), raw)
                unsaved[sheet.title] = _unsaved_formula(source, to_be_calculated)
    except Error:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part makes its parsers raise
        raise raw.error(None, f"the workbook is damaged ({error}); save it again, or as CSV") from None
    sheets = {title: rows for title, rows in sheets.items() if rows or unsaved[title]}
    if not sheets:
        raise raw.error(None, "the workbook is empty: it holds no links")
    return sheets, unsaved


def _check_parts(data: bytes, raw: RawNetwork) -> bool:
    """Refuse entities, and say whether the program that wrote the workbook left its formulas to be calculated."""
    to_be_calculated = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.infolist():
            with archive.open(member) as stream:
                part = stream.read(member.file_size).replace(b"\0", b"")
            if b"<!ENTITY" in part:
                raise raw.error(None, "the workbook declares XML entities, which are never expanded")
            to_be_calculated |= member.filename.endswith("workbook.xml") and b'fullCalcOnLoad="1"' in part
    return to_be_calculated


def _unsaved_formula(source: str, to_be_calculated: bool) -> str | None:
    """Programs that cannot calculate save no value with a formula, or 0 with all of them."""
    formulas = [(cell[1], cell[2]) for cell in _FORMULA.finditer(source)]
    all_zero = to_be_calculated and all(value in ("0", "", None) for _, value in formulas)
    for attributes, value in formulas:
        if all_zero or value is None or not (value or 't="str"' in attributes):
            name = re.search(r'\br="(\w+)"', attributes)
            return name[1] if name else "?"
    return None


def _merges(source: str) -> _Merges:
    from openpyxl.utils.cell import range_boundaries

    merges: _Merges = {}
    for cells in re.findall(r'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"', source):
        left, top, right, bottom = range_boundaries(cells)
        merges.setdefault(top, []).append((left - 1, right, bottom))
    return merges


def _rows(sheet: Any, merges: _Merges, raw: RawNetwork) -> list[Row]:
    sheet.reset_dimensions()  # some programs save wrong ones, which would hide rows
    rows, cell_count = [], 0
    spread: list[tuple[int, list[str], int]] = []  # the merged cells that reach this row: column, texts and last row
    for number, cells in enumerate(sheet.iter_rows(), 1):
        texts = ["" if cell.value is None else _text(cell) for cell in cells]
        filled = any(texts)
        spread = [each for each in spread if each[2] >= number]
        for left, right, bottom in merges.get(number, ()):
            if text := "".join(texts[left : left + 1]):  # text across columns is a title, or groups them
                spread.append((left, [text] * (right - left if is_number(text) else 1), bottom))
        cell_count += (len(cells) or 10) + sum(left + len(copies) for left, copies, _ in spread)
        if cell_count > MAX_CELLS:
            raise raw.error(None, f"the sheet {sheet.title!r} is over the limit of {MAX_CELLS:,} cells")
        if filled:  # a row that is all merged into the one above is only that row's height
            for left, copies, _ in spread:
                texts += [""] * (left - len(texts))
                texts[left : left + len(copies)] = copies
            if (row := make_row(f"row {number}", texts)).cells:
                rows.append(row)
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    style = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    if "%" in style:
        return f"{Decimal(repr(value)).scaleb(2):f}%"
    if value == int(value) and abs(value) < 1e15:
        return str(int(value)).zfill(len(style) if set(style) == {"0"} else 0)  # 007 is 7 in the style 000
    return repr(value)
