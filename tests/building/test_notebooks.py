"""The generated notebooks, as text. tests/installing runs them, and tests/browser opens one."""

import re
import shutil
import subprocess
import sys

import nbformat
import pytest

from tests.building.course import build_and_unzip, dead_links, drawn, raw_myst, read
from tools.chapters import ROOT, code_of, executed_names, page_names, read_chapter, source
from tools.notebooks.__main__ import main
from tools.notebooks.course import FIRST_CELL, NO_WHEEL, hand_out

SITE = "https://owner.example/course"


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    return build_and_unzip(tmp_path_factory.mktemp("course"), "--site", SITE)


@pytest.mark.parametrize("name", page_names())
def test_a_notebook_is_valid_and_holds_no_myst(course, name):
    nbformat.validate(read(course / f"{name}.ipynb"))
    assert raw_myst(course / f"{name}.ipynb") == []


def test_no_link_in_the_zip_is_dead(course):
    assert dead_links(course) == []
    assert drawn(course / "welcome.ipynb").select("a[href='01-compartments.ipynb']")


def test_a_notebook_that_is_downloaded_alone_links_to_the_site(course):
    published = course.parents[1] / "html/notebooks"
    links = {a["href"] for path in published.glob("*.ipynb") for a in drawn(path).select("a")}
    assert all(link.startswith("http") for link in links)
    ours = {link.partition("#")[0] for link in links if link.startswith(SITE)}
    pages = {f"{SITE}/book/{name}.html" for name in page_names()}
    assert ours - pages == {f"{SITE}/slides/index.html"} and ours & pages
    assert f"{SITE}/notebooks/" in read(published / "welcome.ipynb").cells[0].source


def test_these_checks_find_the_faults_of_a_chapters_source(tmp_path):
    nbformat.write(read_chapter("01-compartments"), tmp_path / "raw.ipynb")
    assert {"{cite:p}CODE", "```{admonition} In this chapter"} <= {
        *raw_myst(tmp_path / "raw.ipynb")
    }
    assert "raw.ipynb: 03-sird.md" in dead_links(tmp_path)


@pytest.mark.parametrize("name", executed_names())
def test_a_notebook_has_its_chapters_code_captions_and_exercises(course, name):
    path, text = course / f"{name}.ipynb", source(name).read_text(encoding="utf-8")
    notebook, page = read(path), drawn(path)
    runs = list(filter(None, code_of(notebook)[1:]))
    folded = [code.text.strip() for code in page.select("details code.language-python")]
    assert sorted(runs + folded) == sorted(code_of(read_chapter(name)))
    assert runs == code_of(read_chapter(name))[: len(runs)]
    assert not any("et.answer(" in code for code in runs)  # so Run All shows no solution
    assert not any(cell.get("outputs") for cell in notebook.cells)

    assert page.text.count("Figure. ") == len(re.findall(r"(?m)^ +caption:", text))
    assert len(page.select("h2:-soup-contains(References) + ul > li")) == len(
        {
            key.strip()
            for keys in re.findall(r"\{cite:\w+\}`(.+?)`", text, re.S)
            for key in keys.split(",")
        }
    )
    places = [n for n, cell in enumerate(notebook.cells) if cell.source.startswith("### Exercise ")]
    assert len(places) == text.count("{exercise}")
    for n in places:
        question, answer, solution = notebook.cells[n : n + 3]
        assert "<details>\n<summary><b>Hint" in question.source
        assert (answer.cell_type, answer.source) == ("code", "")
        assert solution.source.startswith("<details>") and solution.source.endswith("</details>")


def test_a_solution_needs_no_code_but_the_chapters(course, tmp_path):
    for name in executed_names():
        chapter = code_of(read(course / f"{name}.ipynb"))
        folds = drawn(course / f"{name}.ipynb").select("details:has(code.language-python)")
        for n, fold in enumerate(folds):
            cells = [cell.text for cell in fold.select(".language-python")]
            (tmp_path / f"{name}-{n}.py").write_text("\n".join(chapter + cells), "utf-8")
    assert len(list(tmp_path.iterdir())) > 50
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--select=F821", "--no-cache"]
    found = subprocess.run([*command, "--output-format=concise", tmp_path], capture_output=True)
    assert found.returncode == 0, found.stdout.decode()


def test_the_first_cell_does_nothing_where_the_package_is(course, monkeypatch, capsys):
    monkeypatch.delattr(subprocess, "run")
    exec(read(course / "welcome.ipynb").cells[0].source, {})
    assert capsys.readouterr() == ("", "")


def test_the_first_cell_says_what_it_lacks(tmp_path):
    cell = FIRST_CELL.format(wheel="epiteach-1.whl", otherwise=NO_WHEEL)
    ran = subprocess.run([sys.executable, "-IS", "-c", cell], cwd=tmp_path, capture_output=True)
    assert b"Put epiteach-1.whl beside this notebook" in ran.stderr


def test_a_students_work_is_never_overwritten(course, tmp_path):
    folder = tmp_path / "notebooks"
    assert hand_out(course, folder) == []
    (folder / "welcome.ipynb").write_text("my work")
    (folder / "mine.ipynb").write_text("more of it")
    (folder / "data.ipynb").unlink()
    assert hand_out(course, folder) == ["welcome.ipynb"]
    assert (folder / "welcome.ipynb").read_text() == "my work"
    assert (folder / "mine.ipynb").exists() and (folder / "data.ipynb").exists()


def small_book(folder, body):
    shutil.copy(ROOT / "_config.yml", folder)
    (folder / "_toc.yml").write_text("format: jb-book\nroot: book/page\n")
    (folder / "book").mkdir()
    (folder / "book/references.bib").touch()
    header = source("welcome").read_text(encoding="utf-8").split("---")[1]
    (folder / "book/page.md").write_text(f"---{header}---\n# Page\n\n{body}\n")
    main(["--book", str(folder)])


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("```{sidebar} Aside\nWords.\n```", "book/page: tools/notebooks cannot write a node"),
        ("```{no-such-thing}\n```", "no-such-thing"),
        ("```{code-cell} ipython3\n:tags: [remove-cell]\nx = 1\n```", "x = 1"),
    ],
)
def test_a_construct_that_has_no_plain_form_fails_the_build(tmp_path, capfd, body, cause):
    with pytest.raises(SystemExit) as stopped:
        small_book(tmp_path, body)
    assert cause in stopped.value.code + capfd.readouterr().err
    assert not (tmp_path / "notebooks").exists()


def test_text_stays_text(tmp_path):
    small_book(tmp_path, "1\\. \\*a\\* \\<b> [c]\\(d) &amp;lt;\n\n| x | y |\n|-|-|\n| a\\|b | c |")
    page = drawn(tmp_path / "notebooks/page.ipynb")
    assert page.p.text == "1. *a* <b> [c](d) &lt;"
    assert [cell.text for cell in page.select("td")] == ["a|b", "c"]


def test_a_cell_that_is_kept_off_the_slides_is_an_ordinary_cell(tmp_path):
    small_book(tmp_path, "```{code-cell} ipython3\n:tags: [no-slide]\nx = 1\n```")
    notebook = nbformat.read(tmp_path / "notebooks/page.ipynb", as_version=4)
    assert [cell.metadata for cell in notebook.cells if cell.source == "x = 1"] == [{}]
