"""Skip the lines of a large file that can say nothing new, without splitting each in Python."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, pairwise
from typing import IO

import numpy as np
import pandas as pd

BLOCK = 16_000_000  # characters read at a time
LEAP = 1000  # lines compared at a time


class Sieve:
    """Hands out a file's lines, but not those whose time and labels were both passed over before.

    `times` and `labels` are the columns that hold them, in a table of `width` columns.
    """

    def __init__(self, width: int, times: list[int], labels: list[int]) -> None:
        self.width, self.keys = width, (times or [0], labels or [0])
        self.skipped = 0
        self.before = self.place = 0  # the lines before this block, and those done in it

    def lines(self, file: IO[str], separator: str) -> Iterator[str]:
        blocks = chain(self._blocks(file, separator), [(b"", np.zeros(0), Future())])
        for (block, starts, self.codes), _ in pairwise(blocks):  # the next is numbered meanwhile
            self.before, self.place = self.before + self.place, 0
            self.old = [np.zeros(len(starts), bool) for _ in self.keys]
            while self.place < len(starts) - 1:
                self.place += 1
                yield block[starts[self.place - 1] : starts[self.place]].decode()

    def pass_over(self, line: int) -> None:
        """Learn that the row just read, which began on `line`, is dated but is not wanted."""
        if line != self.before + self.place:  # it spans lines, or is a workbook's
            return
        (times, labels), (old_time, old_label), place = self.codes.result(), self.old, self.place
        if times[place - 1]:
            old_time[times[place - 1]] = old_label[labels[place - 1]] = True
        while old_label[labels[place]] and old_time[times[place]]:
            ahead = slice(place, place + LEAP)
            place += int((old_label[labels[ahead]] & old_time[times[ahead]]).argmin()) or LEAP
        self.skipped += place - self.place
        self.place = place

    def _blocks(self, file: IO[str], separator: str) -> Iterator[tuple[bytes, np.ndarray, Future]]:
        """Each block of whole lines, where they start, and numbers for their times and labels."""

        def number(block: bytes, starts: np.ndarray) -> list[np.ndarray]:
            cells = self._regular_rows(block, starts, separator)
            return [_numbered(cells[key], len(starts)) for key in self.keys]

        with ThreadPoolExecutor(2) as pool:  # pandas' parser releases Python's lock
            while text := file.read(BLOCK) + file.readline():
                block = (text if text.endswith("\n") else text + "\n").encode()
                ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n")) + 1
                starts = np.append(0, ends)
                yield block, starts, pool.submit(number, block, starts)

    def _regular_rows(self, block: bytes, starts: np.ndarray, separator: str) -> pd.DataFrame:
        """The time and labels on each line of the block that is sure to be one full row.

        With pairs of quotes taken out, its only marks are the right number of separators.
        """
        text = _without_quoted_separators(block, separator.encode())
        unmarked = bytes(range(256)).translate(None, f'{separator}"\n\0'.encode())
        marks = text.translate(None, unmarked).replace(b'""', b"")
        regular = separator.encode() * (self.width - 1)
        rows: Sequence[int] = range(len(starts) - 1)
        if marks != (regular + b"\n") * len(rows):
            rows = [i for i, found in enumerate(marks.splitlines()) if found == regular]
            text = b"".join(text[starts[i] : starts[i + 1]] for i in rows)
        return pd.read_csv(
            io.BytesIO(regular + b"\n" + text),  # a header, for pandas drops a leading BOM
            header=0,
            sep=separator,
            names=range(self.width),
            usecols=[*{*self.keys[0], *self.keys[1]}],
            dtype="category",
            quoting=csv.QUOTE_NONE,
            na_filter=False,
            skip_blank_lines=False,
            low_memory=False,
        ).set_axis(rows)


def _without_quoted_separators(text: bytes, separator: bytes) -> bytes:
    """The comma of "Korea, South" becomes a character that no table uses."""
    if b'"' not in text:
        return text
    cell = rb'"(?<![^,\n]")[^",\n]*,[^"\n]*"'.replace(b",", re.escape(separator))
    return re.sub(cell, lambda found: found[0].replace(separator, b"\x1f"), text)


def _numbered(cells: pd.DataFrame, lines: int) -> np.ndarray:
    """For each line, a number that it shares only with equal rows; or 0, if it is not a row."""
    numbers = np.zeros(len(cells), np.int64)
    for _, column in cells.items():
        numbers = pd.factorize(numbers * len(cells) + column.cat.codes.to_numpy())[0]
    by_line = np.zeros(lines, np.int64)
    by_line[cells.index] = numbers + 1
    return by_line
