"""The teacher's two commands: `epiteach assign` and `epiteach grade`."""

import argparse
import importlib.util
import io
import os
import sys
from pathlib import Path

_TEACH_EXTRA = ("nbgrader", "jupytext", "psutil", "IPython")


def main(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    given = _parser().parse_args(arguments)
    if missing := [one for one in _TEACH_EXTRA if importlib.util.find_spec(one) is None]:
        return _fail(
            f"{given.command} needs {', '.join(missing)}, from epiteach's teach extra. "
            'In your copy of the repository, run: pip install ".[teach]"'
        )
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # idle threads would spend a student's time
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every console can show every name

    from epiteach.teach import commands  # slow, and --help should not wait for it
    from epiteach.teach.runner import Limits

    limits = Limits(given.timeout, given.memory)
    try:
        if given.command == "assign":
            commands.assign(
                given.out, given.names, source=given.source, force=given.force, limits=limits
            )
        else:
            commands.grade(
                given.name,
                given.folder,
                given.out,
                force=given.force,
                jobs=given.jobs,
                limits=limits,
                roster=given.roster,
                column=given.column,
                by_hand=given.by_hand,
            )
    except (ValueError, OSError) as error:
        return _fail(str(error))
    except KeyboardInterrupt:
        return _fail("interrupted.", status=130)
    return 0


def _parser() -> argparse.ArgumentParser:
    names = sorted(path.stem for path in Path(__file__).with_name("assignments").glob("*.md"))
    name_help = f"one of {', '.join(names)}; or the path of your own .md or .ipynb"
    parser = argparse.ArgumentParser(prog="epiteach", description="Set and mark assignments.")
    commands = parser.add_subparsers(dest="command", required=True)

    assign = commands.add_parser("assign", help="write the students' notebooks")
    assign.add_argument("out", type=Path, metavar="OUT", help="the folder to write them in")
    assign.add_argument("names", nargs="*", default=[], metavar="NAME", help=name_help)
    assign.add_argument(
        "--source", action="store_true", help="write the teacher's version, solutions and all"
    )

    grade = commands.add_parser(
        "grade",
        help="mark a class",
        description="Marking runs the students' code as you, with access to all your files.",
    )
    grade.add_argument("name", metavar="NAME", help=name_help)
    grade.add_argument(
        "folder", type=Path, metavar="FOLDER", help="a folder or zip: a file or folder a student"
    )
    grade.add_argument("--out", type=Path, default="marks.csv", help=".csv or .xlsx (%(default)s)")
    jobs = min(os.cpu_count() or 1, 8)
    grade.add_argument("--jobs", type=_count, default=jobs, help="students at once (%(default)s)")
    grade.add_argument(
        "--roster", type=Path, metavar="FILE", help="Moodle's or Canvas's sheet, to fill in"
    )
    grade.add_argument("--column", metavar="TITLE", help="the roster's column for this assignment")
    grade.add_argument(
        "--by-hand", type=Path, metavar="FILE", help="the mark sheet, with your own marks typed in"
    )

    for command in (assign, grade):
        command.add_argument("--force", action="store_true", help="overwrite existing files")
        command.add_argument(
            "--timeout", type=_count, default=20, help="processor seconds a cell (%(default)s)"
        )
        command.add_argument(
            "--memory", type=_count, default=1000, help="megabytes a cell (%(default)s)"
        )
    return parser


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def _fail(message: str, status: int = 1) -> int:
    print(f"epiteach: {message}", file=sys.stderr)
    return status
