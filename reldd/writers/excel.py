"""An Excel workbook, with a worksheet for each table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter

from reldd.runtime.files import replacing
from reldd.runtime.user_warning import warn
from reldd.runtime.words import counted

from .sheet import Sheet, legal

_MOST_ROWS, _MOST_CHARACTERS = 2**20 - 1, 2**15 - 1  # below a worksheet's header, and in a cell


def write(path: Path, sheets: Sequence[Sheet]) -> str:
    book = Workbook(write_only=True)
    with replacing(path) as file:
        for sheet in sheets:
            rows = sheet.rows()
            for number, _ in enumerate(range(0, sheet.size or 1, _MOST_ROWS), 1):
                page = book.create_sheet(sheet.name if number == 1 else f"{sheet.name} {number}")
                page.freeze_panes = "A2"
                for at, (heading, cells) in enumerate(sheet.columns.items(), 1):
                    longest = max(len(str(cell)) for cell in (heading, *cells[:100]))
                    page.column_dimensions[get_column_letter(at)].width = min(longest, 40) + 2
                page.append([_cell(page, heading) for heading in sheet.columns])
                for row in islice(rows, _MOST_ROWS):
                    page.append([_cell(page, value) for value in row])
        book.save(file)
    said = (f"{counted(sheet.size, 'row')} in the sheet {sheet.name}" for sheet in sheets)
    return ", ".join(text + " and those after it" * (x.size > _MOST_ROWS) for text, x in zip(said, sheets, strict=True))


def _cell(page: Any, value: Any) -> Any:
    """Left to itself, openpyxl makes formulas and errors of some texts, and rounds a number to 16 digits."""
    if not isinstance(value, str | float):
        return value
    text = legal(str(value))
    if len(text) > _MOST_CHARACTERS:
        warn("some lists are too long for a cell of Excel, and end in '…'; a .csv file has them whole")
        text = text[: _MOST_CHARACTERS - 1] + "…"
    cell = WriteOnlyCell(page, text)
    cell.data_type = "n" if isinstance(value, float) and math.isfinite(value) else "s"
    return cell
