import os
from unittest import mock

import loky
import pytest

from epiteach.teach.answers import MIME_TYPE
from tools.fit_warnings import WATCHING

os.environ["TQDM_DISABLE"] = "1"
collect_ignore = ["released/handout-format-1.ipynb"]  # unanswered, so not for nbval to run


def pytest_collectstart(collector):
    if hasattr(collector, "skip_compare"):  # an nbval notebook: compare its text, not its pictures
        pictures = ("text/html", "text/latex", "text/markdown", "image/svg+xml")
        collector.skip_compare += (*pictures, MIME_TYPE)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    """nbval starts its kernel here. No other test's kernel is watched."""
    if not hasattr(item.parent, "skip_compare"):
        return (yield)
    # With a test on every core, a chapter gains nothing by starting workers of its own.
    alone = {"LOKY_MAX_CPU_COUNT": "1"} if "PYTEST_XDIST_WORKER" in os.environ else {}
    with mock.patch.dict(os.environ, alone | WATCHING):
        return (yield)


@pytest.fixture
def loky_executor():
    return loky.get_reusable_executor(2, timeout=60)


@pytest.fixture(scope="session")
def dask_executor():
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client.get_executor()
