"""A teacher's tables, as text: read however a spreadsheet saved them, and safe to open in one."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

from epiteach.data.files import SEPARATORS, decode
from epiteach.data.workbooks import Row, sheets


@dataclass
class Table:
    header: list[str]
    rows: list[Row]  # none empty, and each as wide as the header
    separator: str


def read(path: Path, is_header: Callable[[list[str], list[str]], bool], wanted: str) -> Table:
    """`is_header` is asked of each row in turn, with the row below it."""
    content, faults = path.read_bytes(), []
    workbook = sheets(path, content)
    shown = (rows(None) for _, hidden, rows in workbook if not hidden)
    readings = [(",", list(map(_as_shown, rows))) for rows in shown]
    if not workbook:  # data.files would trim the cells, and refuse a comment of several lines
        text = decode(content)
        for separator in SEPARATORS:
            reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, strict=True)
            try:
                readings.append((separator, [(reader.line_num, cells) for cells in reader]))
            except csv.Error as error:
                faults.append(f" Line {reader.line_num} may have a stray quote ({error}).")
    for separator, rows in readings:
        rows = [(line, cells) for line, cells in rows if "".join(cells).strip()]
        for place, ((_, header), (_, below)) in enumerate(pairwise(rows)):
            if is_header(header, below):
                while not header[-1].strip():
                    header.pop()
                body = [_fitted(row, len(header), path) for row in rows[place + 1 :]]
                return Table(header, [row for row in body if row[1] != header], separator)
    raise ValueError(f"{path} is not {wanted}.{''.join(faults[:1])}")


def number(text: str) -> float | None:
    """A mark, with a decimal point or comma. No mark is big enough to have its thousands marked."""
    text = unicodedata.normalize("NFKC", text).strip().replace(",", ".")
    return float(text) if re.fullmatch(r"\+?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", text) else None


def as_text(cell: str) -> str:
    """Keep a spreadsheet from taking text for a formula, even one that splits at semicolons."""
    return re.sub(r"(^|;)(?=\s*[=+@-])", r"\1'", cell)


def as_typed(cell: str) -> str:
    """Undo `as_text`."""
    return re.sub(r"(^|;)'(?=\s*[=+@-])", r"\1", cell)


def _as_shown(row: Row) -> Row:
    """A workbook's 4.5 comes as 45e-1, which must not go back to a learning platform so."""
    line, cells = row
    return line, [f"{Decimal(c):f}" if re.fullmatch(r"-?\d+e-\d\d?", c) else c for c in cells]


def _fitted(row: Row, width: int, path: Path) -> Row:
    line, cells = row
    if "".join(cells[width:]).strip():
        raise ValueError(f"Line {line} of {path} has more cells than its header.")
    return line, (cells + [""] * width)[:width]
