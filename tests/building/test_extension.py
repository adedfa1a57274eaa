import os
import re
import shutil
import subprocess
import sys
from importlib.metadata import entry_points
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from sphinx.errors import ConfigError

from epiteach.teach.book.launch import NOTEBOOK_BRANCH, find_repository, site_address
from epiteach.teach.renderer import KeepDefinition
from tools.chapters import ROOT, source


def git(folder, *words):
    subprocess.run(["git", *words], cwd=folder, check=True, capture_output=True)


@pytest.mark.parametrize(
    ("remote", "expected"),
    [
        ("https://github.com/owner/course.git", "owner/course"),
        ("git@github.com:owner/my.course.git", "owner/my.course"),
        ("https://user:secret@github.com/owner/course", "owner/course"),
        ("https://example.org/github.com/owner/course", None),
        ("../elsewhere", None),
    ],
)
def test_the_repository_comes_from_a_github_remote(tmp_path, remote, expected):
    git(tmp_path, "init")
    git(tmp_path, "remote", "add", "origin", remote)
    assert find_repository(tmp_path, "", {}) == expected


def test_a_setting_comes_before_the_actions_environment(tmp_path):
    actions = {"GITHUB_REPOSITORY": "fork/course"}
    assert find_repository(tmp_path, "", actions) == "fork/course"
    assert find_repository(tmp_path, "https://github.com/set/course", actions) == "set/course"
    assert find_repository(tmp_path, "", actions | {"EPITEACH_REPOSITORY": "a/b"}) == "a/b"
    with pytest.raises(ConfigError, match="owner/name"):
        find_repository(tmp_path, '"><script>', {})


def test_a_chapter_reruns_after_a_change_to_its_code_or_the_package_and_no_other(tmp_path):
    for folder in ("epiteach", "tools"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, tmp_path)
    config = yaml.safe_load((ROOT / "_config.yml").read_text())
    del config["sphinx"]["local_extensions"]  # writing the notebooks is slow, and once will do
    (tmp_path / "_config.yml").write_text(yaml.dump(config))
    toc = "format: jb-book\nroot: book/page\nchapters: [file: book/other]\n"
    (tmp_path / "_toc.yml").write_text(toc)
    (tmp_path / "book").mkdir()
    (tmp_path / "book" / "references.bib").touch()
    table = tmp_path / "epiteach" / "data" / "toll.csv"
    table.write_text("first toll")
    header = source("welcome").read_text(encoding="utf-8").split("---")[1]
    page, other = pages = [tmp_path / "book" / name for name in ("page.md", "other.md")]
    for path in pages:
        cell = f"open('{path.stem}.runs', 'a').write('x'); open('../epiteach/data/toll.csv').read()"
        cell = f"print('one', end=' ', flush=True); print('line'); {cell}"
        path.write_text(f"---{header}---\n# Page\n```{{code-cell}} ipython3\n{cell}\n```\n")

    def build(**more):
        env = os.environ | {"PYTHONPATH": str(tmp_path), "EPITEACH_REPOSITORY": ""}
        command = "from jupyter_book.cli.main import main; main(['build', '.', '-W'])"
        env |= {"GITHUB_REPOSITORY": "", **more}
        subprocess.run([sys.executable, "-c", command], cwd=tmp_path, env=env, check=True)
        html = (tmp_path / "_build/html/book/page.html").read_text(encoding="utf-8")
        return html, [len(path.with_suffix(".runs").read_text()) for path in pages]

    html, runs = build()
    assert ("first toll" in html, "mybinder.org" in html, runs) == (True, False, [1, 1])
    assert "<span></span>one line\n" in html

    table.write_text("second toll")
    html, runs = build()
    assert ("second toll" in html, runs) == (True, [2, 2])

    shutil.copy(ROOT / "_config.yml", tmp_path)
    page.write_text(page.read_text() + "\nA new sentence.\n")
    other.write_text(other.read_text().replace(".read()", ".read().upper()"))
    html, runs = build(GITHUB_REPOSITORY="fork/course")
    assert ("A new sentence." in html, runs) == (True, [2, 3])
    assert "mybinder.org/v2/gh/fork/course/HEAD?urlpath=lab/tree/notebooks/page.ipynb" in html
    assert f"google.com/github/fork/course/blob/{NOTEBOOK_BRANCH}/notebooks/page.ipynb" in html
    downloads = re.findall(r'href="../(notebooks/.+?)"', html)
    assert [Path(file).suffix for file in downloads] == [".ipynb", ".zip", ".whl"]
    assert all((tmp_path / "_build/html" / file).exists() for file in downloads)
    notebook = (tmp_path / "_build/html" / downloads[0]).read_text(encoding="utf-8")
    assert "A new sentence." in notebook and "https://fork.github.io/course/notebooks/" in notebook


@pytest.mark.parametrize(
    ("repository", "baseurl", "site"),
    [
        ("", "", ""),
        ("https://github.com/Owner/Course", "", "https://owner.github.io/Course"),
        ("https://github.com/Owner/owner.github.io", "", "https://owner.github.io"),
        ("https://github.com/Owner/Course", "https://example.org/a/", "https://example.org/a"),
    ],
)
def test_the_sites_address(repository, baseurl, site):
    theme = {"repository_url": repository}
    assert site_address(SimpleNamespace(html_theme_options=theme, html_baseurl=baseurl)) == site


@pytest.mark.skipif(sys.platform == "win32", reason="the workflow runs on Linux")
def test_the_workflow_fills_the_branch_that_colab_opens(tmp_path):
    workflow = yaml.safe_load((ROOT / ".github/workflows/pages.yml").read_text())
    step = workflow["jobs"]["colab"]["steps"][-1]
    git(tmp_path, "init", "--bare", "origin")
    (tmp_path / "notebooks").mkdir()
    env = os.environ | step["env"] | {"RUNNER_TEMP": str(tmp_path), "GITHUB_SHA": "abc"}
    for run, text in enumerate(["first", "second", "second"]):
        (tmp_path / "notebooks/page.ipynb").write_text(text)
        git(tmp_path, "clone", "origin", f"run{run}")
        command = ["bash", "-e", "-c", step["run"]]
        subprocess.run(command, cwd=tmp_path / f"run{run}", env=env, check=True)
        git(tmp_path, "clone", "--branch", NOTEBOOK_BRANCH, "origin", f"seen{run}")
        assert (tmp_path / f"seen{run}/notebooks/page.ipynb").read_text() == text


def test_myst_nb_finds_our_renderer_by_its_entry_point():
    assert entry_points(group="myst_nb.mime_renderers")["epiteach"].load() is KeepDefinition
