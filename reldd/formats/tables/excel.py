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
from reldd.formats.headings import find_column
from reldd.formats.limits import MAX_CELLS
from reldd.formats.numbers import is_number
from reldd.formats.raw_network import RawNetwork, listed

from .rows import Row, make_row

# A cell's attributes, and the value that is saved after its formula, if one is.
_FORMULA = re.compile(
    r"<(?:\w+:)?c\b([^<>]*+)>\s*+<(?:\w+:)?f\b[^<>]*+>(?:[^<]*+</(?:\w+:)?f>)?\s*+(?:<(?:\w+:)?(?:v|is><t)\b[^<>]*+>([^<]*+))?"
)

_Merges = dict[int, list[tuple[int, int, int]]]  # by first row: the slice of the columns, and the last row


def sheet_rows(data: bytes, raw: RawNetwork, fits: Callable[[list[str]], bool]) -> list[Row]:
    """The rows of the chosen sheet, or else of the only one that has any, or the only one with a header that `fits`."""
    all_sheets, unsaved = _sheets(data, raw)
    sheets = {title: rows for title, rows in all_sheets.items() if rows or unsaved[title]}
    if not sheets:
        raise raw.error(None, "the workbook is empty: it holds no links")
    if raw.choices.sheet is not None:
        title = find_column(raw.choices.sheet, sheets, raw, "sheet")
    else:
        fitting = [title for title, rows in sheets.items() if any(fits(row.cells) for row in rows[:30])]
        if len(sheets) > 1 and len(fitting) != 1:
            raise raw.error(None, f"the workbook has the sheets {listed(sheets)}; choose one with --sheet")
        title = (fitting or list(sheets))[0]
        if len(sheets) > 1:
            raw.note(None, f"only the sheet {title!r} was read, of {listed(sheets)}; --sheet chooses another")
    if unsaved[title]:
        raise raw.error(
            f"cell {unsaved[title]}",
            "the formula has no saved value, and formulas are never run; open the workbook in a spreadsheet program "
            "and save it again",
        )
    raw.reading["sheet"] = title
    return [row for row in sheets[title] if not (len(row.cells) == 1 and row.cells[0].startswith("#"))]


def _sheets(data: bytes, raw: RawNetwork) -> tuple[dict[str, list[Row]], dict[str, str | None]]:
    """Each sheet's rows, and its first formula that has no value."""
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
            return sheets, unsaved
    except Error:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part makes its parsers raise
        raise raw.error(None, f"the workbook is damaged ({error}); save it again, or as CSV") from None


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
