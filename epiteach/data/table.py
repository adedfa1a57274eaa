"""Finding the table in a file: its sheet, its separator and its header."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import dropwhile, islice
from typing import NamedTuple

from epiteach.checks import listed, unknown

from .dates import COUNTED, YEAR_AND_WEEK, split_coded_date, split_date
from .layouts import JHU, PLAIN, Layout, recognise, sources
from .names import plain, without_nul
from .numbers import is_number
from .sieve import Sieve
from .workbooks import Reading, Row, Sheet

HEADER_WITHIN = 100  # rows
SAMPLE_ROWS = 200
REMEMBERED = 100_000  # different cells: a column of identifiers must not fill the memory
TIME_NAMES = {"day", "days", "dia", "dias", "t", "time", "week", "weeks", "semana", "semanas"}
DATE_WORDS = re.compile(r"\bdate|date\b|fecha|datum")


@dataclass(frozen=True)
class Table:
    """A header, the means to read what lies below it, and notes for the user."""

    what: str  # the series that is asked for
    reading: Reading
    line: int
    header: list[str]
    names: list[str]  # the header, in plain form
    layout: Layout
    above: list[Row]
    sample: list[list[str]]  # the first rows below the header
    notes: list[str] = field(default_factory=list)

    def rows(self, sieve: Sieve | None = None) -> Iterator[Row]:
        """The rows below the header."""
        return dropwhile(lambda row: row[0] <= self.line, self.reading(sieve))

    @cached_property
    def across(self) -> list[int]:
        """The columns that are headed by a date or a week, if these run across the top."""
        tests = split_coded_date, COUNTED.match, YEAR_AND_WEEK.fullmatch
        dated = [i for i, name in enumerate(self.header) if any(test(name) for test in tests)]
        others = [i for i in range(len(self.header)) if i not in dated]
        down = any(self.names[i] in TIME_NAMES or self.mostly(i, split_date) for i in others)
        # If the series has a column of its own, headings such as 28001 or W1 are just names.
        own = [i for i, name in enumerate(self.names) if name == plain(self.what)]
        down |= any(self.mostly(i, is_number) for i in own)
        return dated if self.layout is JHU or (len(dated) > 1 and not down) else []

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        """Whether most cells with a digit, at the top of a column, pass the test."""
        cells = [cell.strip() for cell in self.cells(column) if re.search(r"\d", cell)]
        return sum(bool(test(cell)) for cell in cells) > len(cells) / 2

    def column(self, name: str) -> int:
        """The position of the column with this name."""
        found = [i for i, text in enumerate(self.header) if text == name]
        found = found or [i for i, text in enumerate(self.names) if text == plain(name)]
        if not found:
            raise ValueError(unknown("column", name, self.header, plain))
        if len(found) > 1:
            raise ValueError(f"{len(found)} columns are called {name!r}. Rename all but one.")
        return found[0]

    def cells(self, column: int) -> list[str]:
        """The filled cells at the top of a column."""
        return [row[column] for row in self.sample if row[column:] and row[column].strip()]


def is_filled(cells: Iterable[str]) -> bool:
    return any(map(str.strip, cells))


class _Candidate(NamedTuple):
    """A row that may be the header."""

    signs: int  # of a header: a publisher's names, the series, and a column of time
    words: int  # to break a tie
    sheet: str
    reading: Reading
    top: list[Row]
    place: int  # in `top`


def find_table(readings: list[Sheet], what: str) -> Table:
    """Take as the header the row most like one, under any of the file's readings."""
    found, failures = [], []
    ranks: dict[str, tuple[bool, bool]] = {}  # whether a sheet has the column, and is shown
    for sheet, hidden, reading in readings:
        try:
            top = list(islice(reading(None), HEADER_WITHIN + SAMPLE_ROWS))
        except ValueError as error:  # the wrong separator can make a good quote look unclosed
            failures.append(error)
            continue
        top = [row for row in top if is_filled(row[1])]
        for place, (_, cells) in enumerate(top[:HEADER_WITHIN]):
            holds = _holds(cells, what)
            found.append(_Candidate(*_likeness(cells, holds), sheet, reading, top, place))
            ranks[sheet] = max(ranks.get(sheet, (False, False)), (holds, not hidden))
    if not found:
        raise failures[0] if failures else ValueError("It is empty.")
    found = [row for row in found if ranks[row.sheet] == max(ranks.values())]
    best = max(found, key=lambda row: (row.signs, row.words))
    sheets = dict.fromkeys(row.sheet for row in found if row.signs or not best.signs)
    if len(sheets) > 1:
        raise ValueError(f"Several sheets may hold it. Choose one with sheet=: {listed(sheets)}.")
    if failures and not best.signs:
        raise failures[0]
    if not (best.signs or best.words):
        raise ValueError(
            "It has no header row of column names, separated by commas, semicolons or tabs. "
            "Add one, such as: date,deaths"
        )
    above, ((line, cells), *below) = best.top[: best.place], best.top[best.place :]
    if not below:
        raise ValueError(f"It has a header, on line {line}, but no rows of data.")
    header = [without_nul(cell).strip() for cell in cells]
    names, sample = [plain(cell) for cell in header], [cells for _, cells in below]
    table = Table(what, best.reading, line, header, names, recognise(names), above, sample)
    if len(ranks) > 1 and not ranks[best.sheet][1]:
        table.notes.append(
            f"Only the hidden sheet {best.sheet!r} has it, and that is the one read."
        )
    return table


def _likeness(cells: list[str], holds: bool) -> tuple[int, int]:
    """How many signs of a header a row has, and how many words."""
    if len(cells) < 2 and not holds:
        return 0, 0
    words = [cell for cell in cells if re.match(r"\W*[^\W\d]", cell) and not split_date(cell)]
    dates = [cell for cell in cells[-3:] if split_date(cell)]
    across = len(dates) > 1 and not any(map(is_number, cells))
    if not (words or across):
        return 0, 0
    published = recognise([plain(cell) for cell in cells]) is not PLAIN
    return 2 * published + holds + (across or any(map(names_time, words))), len(words)


def _holds(cells: list[str], what: str) -> bool:
    """Whether a header has the column, by its own name or as a measure."""
    names = [plain(cell) for cell in cells]
    words = [name for name in names if name[:1].isalpha()]  # most rows are figures
    measures = sources(what) if words else []
    return plain(what) in names or any(recognise(words).columns(m, words) for m in measures)


def names_time(name: str) -> bool:
    return plain(name) in TIME_NAMES or bool(DATE_WORDS.search(name.lower().replace("_", " ")))
