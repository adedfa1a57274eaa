"""From a file, however it was saved, to numbered rows of text."""

import codecs
import csv
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import charset_normalizer

from epiteach.checks import unknown

from .names import plain
from .sieve import Sieve
from .workbooks import XLSX_MARK, Row, Sheet, sheets

MOST_BYTES = 250_000_000
SEPARATORS = ",;\t|"
WIDE_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
NOT_TABLES = {
    rb"(?i)\s*<(!doctype|html)": "a web page, not a table. Download the raw file",
    rb'\s*(\[\s*)?\{\s*"': "JSON, not a table. Download the CSV version",
    rb"%PDF": "a PDF. Copy its table into a spreadsheet",
    rb"\x1f\x8b|BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!": "a compressed file. Unpack it first",
}


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Detectors often take a little Latin-1 for another code page, so a byte that is not UTF-8 is read
# as Windows-1252, which includes Latin-1. At worst that garbles a name; it cannot change a digit.
codecs.register_error("epiteach.western", _as_western)


def readings(path: Path, encoding: str | None, sheet: str | None) -> list[Sheet]:
    """The ways in which the file might split into rows, each with its sheet's name if any."""
    if not path.is_file():
        raise ValueError(f"There is no such file. Python is working in the folder {Path.cwd()}.")
    _check_size(path.stat().st_size)
    with path.open("rb") as file:
        start = file.read(4096)
    if start.startswith(XLSX_MARK):
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            _check_size(sum(part.file_size for part in archive.infolist()))
    if found := {one[0]: one for one in sheets(path, start)}:
        if sheet is not None and sheet not in found:
            raise ValueError(unknown("sheet", sheet, found, plain))
        return list(found.values()) if sheet is None else [found[sheet]]
    if sheet is not None:
        raise ValueError("This is a text file, which has no sheets. Leave out sheet=.")
    for mark, kind in NOT_TABLES.items():
        if re.match(mark, start.removeprefix(codecs.BOM_UTF8)):
            raise ValueError(f"This is {kind}.")
    errors = "strict" if encoding else "epiteach.western"
    encoding = encoding or _encoding(start)
    return [("", False, partial(_text_rows, path, encoding, errors, mark)) for mark in SEPARATORS]


def decode(content: bytes) -> str:
    """The text of a whole file, however it was saved."""
    return content.decode(_encoding(content[:4096]), "epiteach.western").lstrip("\ufeff")


def _check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise ValueError(
            f"It holds {size / 1e6:,.0f} MB, and the limit is {MOST_BYTES / 1e6:,.0f} MB. "
            "Save just the rows and columns that you need."
        )


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start.count(0) <= len(start) / 16:  # in UTF-16, half of each digit is a zero byte
        return "utf-8"
    found = charset_normalizer.from_bytes(start, cp_isolation=WIDE_ENCODINGS, threshold=1).best()
    if found is None:
        raise ValueError("This is neither text nor an Excel workbook. Save it as CSV.")
    return found.encoding


def _text_rows(
    path: Path, encoding: str, errors: str, separator: str, sieve: Sieve | None = None
) -> Iterator[Row]:
    # Row by row with csv: asked for a few columns, pandas overlooks a row with too many cells,
    # and it loses the line numbers that the messages give.
    line = 1
    try:
        with path.open(encoding=encoding, errors=errors) as file:
            if file.read(1) != "\ufeff":
                file.seek(0)
            lines = sieve.lines(file, separator) if sieve else file
            reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
            done = 0
            for cells in reader:
                if reader.line_num > done + 1 and _swallows_rows(cells, separator):
                    raise csv.Error("it takes in the rows below")
                yield line, cells
                done = reader.line_num
                line = done + 1 + (sieve.skipped if sieve else 0)
    except csv.Error as error:
        raise ValueError(f"Line {line} seems to have an unclosed quote ({error}).") from None
    except (UnicodeError, LookupError) as error:
        raise ValueError(f"It cannot be read with encoding={encoding!r}: {error}.") from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell that spans lines holds what look like rows of figures."""
    later = (line for cell in cells for line in cell.splitlines()[1:])
    return any(part.strip()[:1].isdigit() for line in later for part in line.split(separator)[1:])
