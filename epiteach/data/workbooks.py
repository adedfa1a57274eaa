"""From an Excel workbook to numbered rows of text.

openpyxl and xlrd tell an error cell from an empty one, which pandas and calamine do not.
"""

import io
import zipfile
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import xlrd

from .sieve import Sieve

Row = tuple[int, list[str]]  # the line's number, and its cells
Reading = Callable[[Sieve | None], Iterator[Row]]  # only a text file has lines to sieve
Sheet = tuple[str, bool, Reading]  # its name, whether it is hidden, and its rows

XLSX_MARK, XLS_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
UNSAVED = "#FORMULA!"  # stands for one with no stored value
STRICT_NAMES = {  # "Strict Open XML" is the same format under other names
    b"purl.oclc.org/ooxml/spreadsheetml/": b"schemas.openxmlformats.org/spreadsheetml/2006/",
    b"purl.oclc.org/ooxml/officeDocument/": b"schemas.openxmlformats.org/officeDocument/2006/",
}
DAMAGED = (
    "It does not open as an Excel workbook ({}). Save it as CSV or, if it is a zip, unpack it."
)


def sheets(path: Path, start: bytes) -> list[Sheet]:
    """Empty, unless the bytes at the file's `start` are a workbook's."""
    try:
        if start.startswith(XLS_MARK):
            book = xlrd.open_workbook(path, logfile=io.StringIO())
            return [(s.name, s.visibility > 0, partial(_xls_rows, s)) for s in book.sheets()]
        return _xlsx_sheets(_as_transitional(path)) if start.startswith(XLSX_MARK) else []
    except Exception as error:  # a damaged workbook fails in many ways, in three libraries
        raise ValueError(DAMAGED.format(error)) from None


def _xlsx_sheets(content: bytes) -> list[Sheet]:
    import openpyxl  # slow to import, and the book's own tables do not need it

    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
        for data_only in (True, False)
    )
    return [
        (one.title, one.sheet_state != "visible", partial(_xlsx_rows, one, formulas[one.title]))
        for one in values.worksheets
    ]


def _as_transitional(path: Path) -> bytes:
    with zipfile.ZipFile(path) as old:
        if b"purl.oclc.org" not in old.read("_rels/.rels"):
            return path.read_bytes()
        with zipfile.ZipFile(file := io.BytesIO(), "w") as new:
            for name in old.namelist():
                part = old.read(name)
                for strict, usual in STRICT_NAMES.items():
                    part = part.replace(strict, usual)
                new.writestr(name, part)
    return file.getvalue()


def _xlsx_rows(values: Any, formulas: Any, _: Sieve | None) -> Iterator[Row]:
    def text(stored: Any, typed: Any) -> str:
        unsaved = typed.data_type == "f" and stored.value is None and stored.data_type == "n"
        return UNSAVED if unsaved else _cell_text(stored.value)

    try:
        for sheet in values, formulas:
            sheet.reset_dimensions()  # some programs state too small a size
        for line, rows in enumerate(zip(values, formulas, strict=True), 1):
            yield line, list(map(text, *rows))
    except Exception as error:
        raise ValueError(DAMAGED.format(error)) from None


def _xls_rows(sheet: xlrd.sheet.Sheet, _: Sieve | None) -> Iterator[Row]:
    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, sheet.book.datemode)
            return moment if cell.value >= 1 else moment.time()
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    return ((i, [_cell_text(value(cell)) for cell in row]) for i, row in enumerate(sheet, 1))


def _cell_text(cell: object) -> str:
    if isinstance(cell, date):
        return cell.isoformat()
    if isinstance(cell, float) and cell % 1 == 0:
        return str(int(cell))
    if isinstance(cell, float) and cell % 1 > 0:
        # A stored number is not ambiguous. Written as 1234e-3, it stays so; 1.234 would not.
        places = -int(Decimal(str(cell)).as_tuple().exponent)
        return f"{Decimal(str(cell)).scaleb(places):f}e-{places}"
    return "" if cell is None else str(cell)
