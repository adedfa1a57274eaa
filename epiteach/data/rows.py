"""One pass over a table's body, keeping only the rows that were asked for."""

import re
from array import array
from collections.abc import Callable, Iterator
from functools import lru_cache
from operator import itemgetter

import numpy as np
import pandas as pd

from epiteach.checks import listed, unknown

from .dates import CLOCK
from .names import SAME_CODE, likeness, plain, without_nul
from .numbers import is_number
from .regions import Places
from .sieve import Sieve
from .table import REMEMBERED, Table, is_filled
from .times import Clock

MOST_FIGURES = 8_000_000


def cells_at(columns: list[int]) -> Callable[[list[str]], tuple[str, ...]]:
    if len(columns) > 1:
        return itemgetter(*columns)
    return (lambda cells: (cells[columns[0]],)) if columns else (lambda cells: ())


class Scan:
    """Finds the dated rows that have the values in `where`."""

    def __init__(self, table: Table, clock: Clock, values: list[int], where: dict) -> None:
        self.table, self.clock, self.values = table, clock, values
        self.where = {table.column(name): value for name, value in where.items()}
        self.labels: dict[tuple[str, ...], bool] = {}  # of those columns, and whether wanted
        self.first_lines: dict[str, int] = {}  # of each time, in any row
        self.undated = 0
        self.quoted = [_quote(*row) for row in table.above]

    def gather(self, columns: list[int], places: Places) -> pd.DataFrame:
        """The places' rows, indexed by line. Columns keep their positions as names."""
        columns = list(dict.fromkeys(columns + places.columns))
        kept_cells = cells_at(columns)
        shared = lru_cache(REMEMBERED)(without_nul)  # equal cells then take the memory of one
        lines, texts = array("i"), list[str]()
        for line, time, cells in self.rows(places):
            lines.append(line)
            texts += time, *map(shared, kept_cells(cells))
            if len(lines) * len(self.values) > MOST_FIGURES:
                raise ValueError(f"Over {MOST_FIGURES:,} figures match. Choose fewer with where=.")
        block = np.array(texts, dtype=object).reshape(-1, len(columns) + 1)
        return pd.DataFrame(block, np.array(lines), ["when", *columns], dtype=object, copy=False)

    def rows(self, places: Places | None = None) -> Iterator[tuple[int, str, list[str]]]:
        """Each one's line, time and cells. With `places`, only those that may be the region's."""
        width, where, any_row = len(self.table.header), self.where, False
        usual = min((len(row) for row in self.table.sample if len(row) >= width), default=width)
        place_columns = places.columns if places else []
        time_cells, label_cells = cells_at(self.clock.columns), cells_at(list(where))
        place_cells, remembered = cells_at(place_columns), lru_cache(REMEMBERED)
        time_in, is_wanted = remembered(self._time_in), remembered(self._is_wanted)
        is_kept = remembered(places.may_be_wanted) if places else None

        # Most rows of a large file repeat a time, and labels, that have been passed over before.
        sieve = Sieve(width, self.clock.columns, [*where, *place_columns])
        for line, cells in self.table.rows(sieve):
            if (size := len(cells)) < width:
                cells += [""] * (width - size)
            time = time_in(time_cells(cells))
            if not time and self.table.across and any(is_number(cells[i]) for i in self.values):
                time = "across"
            if time and size > width and (size != usual or is_filled(cells[width:])):
                raise ValueError(
                    f"Line {line} has {size} cells, but the header has {width}. "
                    "A number or name with a comma in it needs quotes."
                )
            wanted = not where or is_wanted(label_cells(cells))
            if not time:
                if wanted and is_filled(cells):
                    self._leave_out(line, "-".join(time_cells(cells)), cells)
                continue
            self.first_lines.setdefault(time, line)
            any_row |= wanted
            if wanted and (is_kept is None or is_kept(place_cells(cells))):
                yield line, time, cells
            else:
                sieve.pass_over(line)
        if not any_row:
            raise ValueError(self._why_none())
        self._take_notes()

    def read_times(self) -> pd.Series:
        """What each time means. Rows that were not wanted still show how dates are written."""
        texts = pd.Series(list(self.first_lines), list(self.first_lines.values()))
        return self.clock.meanings(texts)

    def _time_in(self, cells: tuple[str, ...]) -> str:
        if len(cells) > 1:  # pandas saves a column of years as 2020.0 if it has a blank
            cells = tuple(cell.strip().removesuffix(".0") for cell in cells)
        text = CLOCK.sub("", without_nul("-".join(cells)).strip())
        return text if self.clock.is_time(text) else ""

    def _is_wanted(self, labels: tuple[str, ...]) -> bool:
        wanted = all(map(likeness, labels, self.where.values()))
        if len(self.labels) < REMEMBERED:
            self.labels[labels] = wanted
        return wanted

    def _leave_out(self, line: int, time: str, cells: list[str]) -> None:
        """A footnote or a total may be left out, but not a figure whose date is mistyped."""
        figures = any(is_number(cells[i]) for i in self.values)
        a_case = not self.values and sum(map(is_filled, cells)) > 1
        if re.search(r"\d", time) and "total" not in time.lower() and (figures or a_case):
            raise ValueError(
                f"Line {line} has {time.strip()!r} for its date or day, which cannot be read. "
                "Write a date with its day, month and year, such as 2020-03-14."
            )
        self.undated += 1
        self.quoted.append(_quote(line, cells) if len(self.quoted) < 100 else "")

    def _take_notes(self) -> None:
        notes = self.table.notes
        if self.quoted:
            notes.append(f"Left out for not being dated rows of data: line {listed(self.quoted)}.")
        for i, value in enumerate(self.where.values()):
            for label in sorted({labels[i] for labels, wanted in self.labels.items() if wanted}):
                if likeness(label, value) == SAME_CODE:
                    notes.append(f"{label!r} is taken to be {value!r}.")

    def _why_none(self) -> str:
        if not self.first_lines or any(self.labels.values()):
            return "No row below the header has a date that can be read, such as 2020-03-14."
        for i, (column, value) in enumerate(self.where.items()):
            known = dict.fromkeys(labels[i].strip() for labels in self.labels)
            if not any(likeness(label, value) for label in known):
                return unknown(self.table.header[column], value, known, plain)
        return "No row has all the values in where= together."


def _quote(line: int, cells: list[str]) -> str:
    text = " ".join(" ".join(cells).split())
    return f"{line} ({text[:30] + '…' * (len(text) > 30)!r})"
