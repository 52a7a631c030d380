"""Rows of text as a table. Whatever a cell holds stays text: no markup, formula or terminal escape."""

import csv
import html
import io
from collections.abc import Callable, Iterable, Sequence

Rows = Iterable[Sequence[object]]


def printable(value: object) -> str:
    """Text with its control characters spelled out."""
    text = str(value)
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def text_table(rows: Rows, header: Sequence[str] | None = None) -> str:
    cells = [[printable(cell) for cell in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def html_table(rows: Rows, header: Sequence[str] | None = None) -> str:
    def line(tag: str, row: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(printable(cell))}</{tag}>" for cell in row) + "</tr>"

    head = f"<thead>{line('th', header)}</thead>" if header else ""
    return f"<table>{head}<tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"


def is_formula(cell: object) -> bool:
    """Whether a spreadsheet would take it for one."""
    return isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))


def csv_table(
    rows: Rows, header: Sequence[str], separator: str = ",", spelled: Callable[[str], str] = printable
) -> str:
    def inert(cell: object) -> object:
        return "'" * is_formula(cell) + spelled(str(cell))

    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(map(inert, row) for row in (header, *rows))
    return text.getvalue()
