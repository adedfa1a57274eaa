"""Run the chapters side by side, and tie their cached outputs to the package that computed them.

Jupyter Book's cache sees only a chapter's own code, so it would keep old numbers after a change
to a model or a table. And it would run one chapter at a time.
"""

import hashlib
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

import loky
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from jupyter_cache.executors.utils import single_nb_execution
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util import logging

from epiteach.teach.kernels import BACKEND, CopiedKernel

logger = logging.getLogger(__name__)

PACKAGE = Path(__file__).parents[2]
MOST_KERNELS = 4  # each may take 1 GB
UNUSED = ("teach/book/", "teach/kernels.py", "teach/keys/", "teach/assignments/")  # by any cell


def fingerprint(package: Path) -> str:
    """A hash of every file that a chapter's output can depend on."""
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*")):
        name = path.relative_to(package).as_posix()
        if path.is_file() and "__pycache__" not in name and not name.startswith(UNUSED):
            digest.update(name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:16]


def choose_cache(app: Sphinx, config: Config) -> None:
    caches = Path(app.outdir).parent / "executed"
    current = caches / fingerprint(PACKAGE)
    for stale in set(caches.glob("*")) - {current}:
        shutil.rmtree(stale)
    config.nb_execution_cache_path = str(current)  # a new path also makes Sphinx reread every page
    os.environ["TQDM_DISABLE"] = "1"  # the kernels inherit this: no progress bars in a book


def fill_cache(app: Sphinx, env: Any, pages: list[str]) -> None:
    """A page that fails is left for Jupyter Book, which runs it again and reports why."""
    if app.config.nb_execution_mode != "cache":
        return
    cache, waiting = get_cache(app.config.nb_execution_cache_path), {}
    for path in (Path(env.doc2path(page)) for page in pages):
        if path.suffix == ".md" and is_myst_markdown_notebook(text := path.read_text("utf-8")):
            notebook = read_myst_markdown_notebook(text, path=path)
            try:
                cache.match_cache_notebook(notebook)
            except KeyError:
                waiting[path] = notebook

    cores = loky.cpu_count()
    kernels = min(cores + 1, MOST_KERNELS)  # one more, since each waits to start and to be answered
    settings = {"OMP_NUM_THREADS": "1"}  # the book's matrices are small, and threads slow them
    options: dict[str, Any] = {
        "allow_errors": False,
        "shutdown_kernel": "immediate",
        "coalesce_streams": True,  # myst-nb would end a line wherever the kernel happened to flush
    }
    if len(waiting) > cores:  # with a page on every core, none gains by workers of its own
        settings |= {"LOKY_MAX_CPU_COUNT": "1", "MPLBACKEND": BACKEND}
        if sys.platform == "linux":
            options["kernel_manager_class"] = CopiedKernel

    def run(path: Path) -> Any:
        timeout = app.config.nb_execution_timeout
        return single_nb_execution(waiting[path], str(path.parent), timeout, **options)

    # Neighbouring chapters share compiled code. Started together, each would compile it.
    order = [path for first in range(kernels) for path in list(waiting)[first::kernels]]
    with mock.patch.dict(os.environ, settings), ThreadPoolExecutor(kernels) as pool:
        for path, result in zip(order, pool.map(run, order), strict=True):
            if result.err is None:
                logger.info(f"Ran {path.name} in {result.time:.0f} s")
                bundle = CacheBundleIn(
                    result.nb, str(path), data={"execution_seconds": result.time}
                )
                cache.cache_notebook_bundle(bundle, check_validity=False, overwrite=True)


def setup(app: Sphinx) -> None:
    app.connect("config-inited", choose_cache)
    app.connect("env-before-read-docs", fill_cache)
