"""CSV and TSV."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from reldd.runtime.files import replacing
from reldd.runtime.tabulate import csv_table, is_formula
from reldd.runtime.user_warning import warn
from reldd.runtime.words import counted

from .sheet import Sheet, legal


def write(path: Path, sheets: Sequence[Sheet]) -> str:
    sheet = sheets[0]
    rows = (["" if cell is None else cell for cell in row] for row in sheet.rows())
    with replacing(path) as file:
        file.write(csv_table(rows, list(sheet.columns), "\t" if path.suffix.lower() == ".tsv" else ",", legal).encode())
    if name := next((cell for row in sheet.rows() for cell in row if is_formula(cell)), None):
        warn(
            f"a spreadsheet would run a name such as {name[:40]!r} as a formula, so it has an apostrophe in front; "
            ".xlsx, .geojson and .gpkg keep such names as they are"
        )
    return counted(sheet.size, "row")
