"""The time to build the book, beside release 1.0 and its twelve chapters: make bench-build.

Each is cloned, installed into an environment of its own, and built by its own `make book`, so no
cache is warm. They take turns, and each time is the lesser of two, as a shared host's speed drifts.
The last commit is what is built. Installing needs the network, and is not timed.
"""

import re
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.timing import Row
from tools.chapters import ROOT

RELEASE = "dea495d"
CHAPTER = "book/03-sird.md"
PAGE_RUN = re.compile(r"Ran \S+ in \d+ s")  # as epiteach.teach.book.cache logs it


def installed(commit: str, folder: Path) -> Path:
    subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", commit], cwd=folder, check=True)
    subprocess.run(["make", "--silent", ".venv/book.installed"], cwd=folder, check=True)
    return folder


def build(clone: Path) -> tuple[float, int]:
    """Seconds by the clock, and how many pages our extension ran."""
    began = time.perf_counter()
    done = subprocess.run(["make", "book"], cwd=clone, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stdout + done.stderr)
    return time.perf_counter() - began, len(PAGE_RUN.findall(done.stdout))


def cold_build(clone: Path) -> float:
    subprocess.run(["git", "clean", "-xdfq", "--exclude=.venv"], cwd=clone, check=True)
    return build(clone)[0]


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        old, new = installed(RELEASE, Path(scratch, "old")), installed("HEAD", Path(scratch, "new"))
        turns = [(cold_build(old), cold_build(new)) for _ in range(2)]
        before, now = map(min, zip(*turns, strict=True))
        text = (new / CHAPTER).read_text(encoding="utf-8")
        changed = text.replace("import epiteach as et", "import epiteach as et  # changed", 1)
        (new / CHAPTER).write_text(changed, encoding="utf-8")
        again, pages = build(new)
    return [
        *(Row("one turn: this book, over release 1.0", ours / its, "x") for its, ours in turns),
        Row("cold build of release 1.0", before, "s"),
        Row("cold build of this book", now, "s"),
        Row("its time, over the release's", now / before, "x", at_most=1),
        Row("build after a change to one chapter's code", again, "s"),
        Row("pages that this runs", pages, "", at_least=1, at_most=1),
    ]


if __name__ == "__main__":
    print(*run(), sep="\n")
