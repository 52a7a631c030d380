"""From an .xlsx workbook to rows of cells. Formulas give the values that were saved with them."""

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
from reldd.formats.raw_network import RawNetwork, listed

from .rows import Row, make_row


def sheet_rows(data: bytes, raw: RawNetwork, fits: Callable[[list[str]], bool]) -> list[Row]:
    """The rows of the chosen sheet, or else of the only one that has any, or the only one with a header that `fits`."""
    sheets = {title: rows for title, rows in _sheets(data, raw).items() if rows}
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
    raw.reading["sheet"] = title
    return [row for row in sheets[title] if not (len(row.cells) == 1 and row.cells[0].startswith("#"))]


def _sheets(data: bytes, raw: RawNetwork) -> dict[str, list[Row]]:
    openpyxl = import_extra("openpyxl", "excel")
    try:
        _refuse_entities(data, raw)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it drops
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            return {sheet.title: _rows(sheet, raw) for sheet in workbook.worksheets}
    except Error:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part makes its parsers raise
        raise raw.error(None, f"the workbook is damaged ({error}); save it again, or as CSV") from None


def _refuse_entities(data: bytes, raw: RawNetwork) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.infolist():
            with archive.open(member) as stream:
                if b"<!ENTITY" in stream.read(member.file_size).replace(b"\0", b""):
                    raise raw.error(None, "the workbook declares XML entities, which are never expanded")


def _rows(sheet: Any, raw: RawNetwork) -> list[Row]:
    sheet.reset_dimensions()  # some programs save wrong ones, which would hide rows
    rows, cell_count = [], 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        cell_count += len(cells) or 10
        if cell_count > MAX_CELLS:
            raise raw.error(None, f"the sheet {sheet.title!r} is over the limit of {MAX_CELLS:,} cells")
        row = make_row(f"row {number}", ["" if cell.value is None else _text(cell) for cell in cells])
        if row.cells:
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
