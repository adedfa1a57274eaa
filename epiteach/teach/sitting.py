"""Run one notebook: the student's code, between the teacher's own copies of the tests."""

import re
from collections import defaultdict
from contextlib import closing
from dataclasses import dataclass, field

from nbformat import NotebookNode
from nbgrader import utils

from epiteach.teach import cases
from epiteach.teach.assignment import Assignment, grade_id, is_test
from epiteach.teach.cases import Verdict
from epiteach.teach.guard import Tools
from epiteach.teach.runner import Limits, Session
from epiteach.teach.shell import Outcome
from epiteach.teach.statements import Statement, bound, read, split

RUNAWAYS = 3  # after this many of the student's statements, the time spent on more is limited
Work = tuple[str, list[str]]  # a cell's text, and each line of it that failed


@dataclass
class Question:
    points: float
    verdict: Verdict = field(default_factory=Verdict)
    work: list[Work] = field(default_factory=list)


def sit(assignment: Assignment, notebook: NotebookNode, limits: Limits) -> "Sitting":
    with closing(Session(limits, assignment.files)) as session:
        sitting = Sitting(assignment, session)
        sitting.run(notebook)
    return sitting


class Sitting:
    """One run. "Ours" is the teacher's code, whose tools are guarded; "theirs" is the student's."""

    def __init__(self, assignment: Assignment, session: Session) -> None:
        self.assignment, self.session = assignment, session
        self.questions = {name: Question(points) for name, points in assignment.points.items()}
        self.notes: list[str] = []
        self.faults: list[tuple[str, str]] = []  # where and what; never shown to a student
        self.failed: list[str] = []  # a note for each of the student's lines that did
        self.redefined: set[str] = set()
        self.pending: list[Work] = []  # since the last question
        self.history: list[tuple[set[str], Work]] = []  # the names that each cell set
        self.misplaced: set[str] = set()  # names set outside the cell that asks for them
        self.runaways = 0

        source, release = assignment.source.cells, assignment.release.cells
        answers = _statements([cell for cell in source if utils.is_solution(cell)])
        plain = _statements([cell for cell in source if not grade_id(cell)])
        ours = _statements([cell for cell in source if not utils.is_solution(cell)])
        self.tests = {grade_id(cell): cell for cell in source if is_test(cell)}
        self.stubs = _statements([cell for cell in release if utils.is_solution(cell)])
        given = [one for one in ours if one.kind]
        given += [one for one in self.stubs if one.kind == "import"]
        self.trusted = {one.form for one in given}  # ours, even in a student's cell
        self.helpers_use = read(one for one in ours if one.kind or "lambda" in one.code)
        # The student may set what the solution sets, and any variable that it works on.
        self.free = bound(one for one in answers + plain if one.form not in self.trusted)
        self.free |= (read(answers) - bound(given)) & bound(ours)

    def run(self, notebook: NotebookNode) -> None:
        """Go down the assignment, with the student's text for each cell and what they added."""
        source, release = self.assignment.source, self.assignment.release
        (labelled, added), (_, plain) = self._sort(notebook), self._sort(source)
        restored, tested = [], []
        self._unlabelled(plain[""], added[""])
        for place, (cell, issued) in enumerate(zip(source.cells, release.cells, strict=True)):
            if not (label := grade_id(cell)):
                continue
            theirs = labelled.get(label, "")
            untouched = theirs == issued.source.strip()
            if utils.is_solution(cell) and cell.cell_type == "code":
                self._give(issued, kinds=("import",))
                self._theirs(theirs, cell, untouched)
            elif utils.is_solution(cell):
                self.pending.append((theirs, []))
            elif cell.cell_type == "code":
                if not is_test(cell):
                    outcome = self._ours(cell.source.strip(), label, sets={"*"})
                    self.faults += [(label, outcome.fault)] if outcome.fault else []
                if not untouched and theirs != cell.source.strip():
                    restored += [label] if labelled else []
                    self._additions(theirs, cell)
            if question := self.questions.get(label):
                question.work, self.pending = self.pending, []
                if is_test(cell):
                    question.verdict = self._test(cell)
                    tested.append((place, len(self.history)))
                elif utils.is_solution(cell) and (untouched or not theirs):
                    question.verdict = Verdict(0, "Not answered.")
                else:
                    question.verdict = Verdict(None, "Your teacher marks this one.")
            self._unlabelled(plain[label], added[label])
        for place, seen in tested:
            self._look_below(place, seen)
        self._sum_up(restored)

    def _sum_up(self, restored: list[str]) -> None:
        for label, question in self.questions.items():
            self.faults += [(label, fault) for fault in question.verdict.faults]
        self.notes += self.failed[:5]
        if self.failed[5:]:
            self.notes.append(f"{len(self.failed) - 5} more lines failed")
        if self.redefined:
            names = ", ".join(sorted(self.redefined))
            self.notes.append(f"redefined {names}; the tests used the original")
        if restored:
            self.notes.append(f"edited or deleted cells restored: {', '.join(restored)}")

    def _sort(self, notebook: NotebookNode) -> tuple[dict[str, str], dict[str, list[NotebookNode]]]:
        """The text of each labelled cell, and the code cells that follow it ("" for the top)."""
        ours = {grade_id(cell) for cell in self.assignment.source.cells} - {""}
        labelled: dict[str, str] = {}
        following, previous = defaultdict(list), ""
        for cell in notebook.cells:
            if (label := grade_id(cell)) in ours and label not in labelled:
                labelled[label], previous = cell.source.strip(), label
            elif cell.cell_type == "code":
                following[previous].append(cell)
        return labelled, following

    def _unlabelled(self, ours: list[NotebookNode], theirs: list[NotebookNode]) -> None:
        """The cells between two labels. Of ours only the tools run: the student has a copy."""
        for cell in ours:
            self._give(cell, kinds=("import", "def"))
        for cell in theirs:
            if grade_id(cell) in self.tests:  # a second copy of it
                self._additions(cell.source, self.tests[grade_id(cell)])
            else:
                self._theirs(cell.source)

    def _give(self, cell: NotebookNode, kinds: tuple[str, ...]) -> None:
        """Tools in a cell that the student may edit are still the teacher's."""
        for statement in split(cell.source):
            if statement.kind in kinds:
                self._ours(statement.code, grade_id(cell))

    def _ours(self, code: str, label: str, sets: set[str] | None = None) -> Outcome:
        own = bound(split(code))
        uses = (read(split(code)) | self.helpers_use) - own - self.free
        outcome = self.session.run(code, Tools(uses, own | (sets or set())))
        self.redefined.update(outcome.redefined)
        if outcome.stopped and (note := f"{label}: {outcome.stopped}") not in self.notes:
            self.notes.append(note)
        return outcome

    def _test(self, cell: NotebookNode) -> Verdict:
        rule = cases.whole if self.assignment.format == 1 else cases.by_case
        label = grade_id(cell)
        points = self.questions[label].points
        return rule(cell.source.strip(), points, lambda code: self._ours(code, label))

    def _look_below(self, place: int, seen: int) -> None:
        """Test again if the answer, or a name that it lacked, came after its test."""
        cell, *later = self.assignment.source.cells[place:]
        question, test = self.questions[grade_id(cell)], split(cell.source)
        first = question.verdict
        lacked = re.findall(r"NameError: name '(\w+)'", " ".join(first.faults))
        reused = bound(one for one in _statements(later) if one.kind != "import")
        wanted = (read(test) - bound(test) | set(lacked)) - reused
        late = [work for names, work in self.history[seen:] if names & wanted]
        if first.faults and late:
            second = self._test(cell)
            if (second.score or 0) > (first.score or 0) or first.comment == cases.UNANSWERED:
                question.verdict = second
                for other in self.questions.values():
                    other.work = [work for work in other.work if work not in late]
                question.work += late

    def _additions(self, text: str, cell: NotebookNode) -> None:
        """An import or an answer that was typed into one of the teacher's cells."""
        taken = bound(split(cell.source))
        self._theirs("\n".join(s.code for s in split(text) if s.binds and not s.binds & taken))

    def _theirs(self, text: str, asks: NotebookNode | None = None, untouched: bool = False) -> None:
        """Run a cell, a statement at a time. `asks` is the teacher's copy, if it is an answer."""
        label = grade_id(asks) if asks else ""
        where, names, failures, stopped = label or "an added cell", set[str](), [], False
        for statement in split(text):
            stub = self._is_stub(statement, untouched)
            if stub and statement.binds and (not asks or statement.binds <= self.misplaced):
                continue  # it would replace an answer that is in another cell
            if self.runaways >= RUNAWAYS and not statement.kind and (stopped or not asks):
                continue
            if not stub:
                names |= statement.binds
            for line, outcome in self._attempt(statement):
                if not outcome.fault:
                    continue
                self.faults.append((label or line[:40], outcome.fault))
                if outcome.kind == "NotImplementedError":
                    continue
                failures.append(f"{line}\n{outcome.fault}")
                if outcome.stopped:
                    self.runaways, stopped = self.runaways + 1, True
                    self.notes.append(f"{where}: {outcome.stopped}")
                else:
                    self.failed.append(f"{where}: `{line[:80]}` failed ({outcome.kind[:40]})")
        self.misplaced = (self.misplaced | names) - bound(split(asks.source) if asks else [])
        self.history.append((names, (text, failures)))
        self.pending.append((text, failures))

    def _is_stub(self, statement: Statement, untouched: bool) -> bool:
        """Whether it is the handout's blank answer, or an empty function of the same name."""
        if statement.empty and statement.binds <= bound(self.stubs):
            return True
        as_issued = any(statement.form == stub.form for stub in self.stubs)
        return as_issued and (untouched or "NotImplemented" in statement.code)

    def _attempt(self, statement: Statement) -> list[tuple[str, Outcome]]:
        if statement.form in self.trusted:
            return [(statement.line, self._ours(statement.code, "an added cell"))]
        code, outcomes = statement.code, []
        for line in statement.imports:  # a function need not use all that it imports
            outcome = self.session.run(f"exec({line!r}, {{}})")
            if outcome.kind in ("ImportError", "ModuleNotFoundError"):
                code = re.sub(rf"(?m)^(\s+){re.escape(line)}(?= *(#|$))", r"\1pass", code)
                outcomes.append((line, outcome))
        return [*outcomes, (statement.line, self.session.run(code))]


def _statements(cells: list[NotebookNode]) -> list[Statement]:
    return [one for cell in cells if cell.cell_type == "code" for one in split(cell.source)]
