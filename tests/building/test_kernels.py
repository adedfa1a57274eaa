import sys

import nbformat
import psutil
import pytest
from jupyter_cache.executors.utils import single_nb_execution

from epiteach.teach.kernels import CopiedKernel

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="kernels are copied only on Linux")


def run(folder, *codes, timeout=60):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code) for code in codes])
    options = {"kernel_manager_class": CopiedKernel, "shutdown_kernel": "immediate"}
    error = single_nb_execution(notebook, str(folder), timeout, False, **options).err
    return [cell.outputs[0].text.strip() for cell in notebook.cells if cell.outputs], error


def test_a_page_finds_the_libraries_loaded_and_nothing_of_the_last_page(tmp_path):
    look = "import sys, os, numpy; print('lmfit' in sys.modules, hasattr(numpy, 'mark'))"
    for folder in (tmp_path, tmp_path.parent):
        printed, error = run(folder, look, "numpy.mark = 1; print(os.getcwd())")
        assert (printed, error) == (["True False", str(folder)], None)


def test_a_page_that_never_ends_is_stopped(tmp_path):
    [pid], error = run(tmp_path, "import os; print(os.getpid())", "while True: pass", timeout=3)
    assert "timed out" in str(error)
    assert not psutil.pid_exists(int(pid))
