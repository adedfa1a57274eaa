"""Kernels that start at once, as copies of a process that has already imported the libraries.

A new kernel spends two or three seconds on imports, which is more than many pages spend on their
cells. Each page still gets a process of its own, in which no cell has run. This file is outside
`book/`, so that the process need not import Sphinx.
"""

import gc
import multiprocessing
import os
import threading
from typing import Any

from ipykernel.kernelapp import launch_new_instance
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner
from tqdm import tqdm

LIBRARIES = [
    "jupyter_book.cli.main",  # multiprocessing imports the running command in every copy
    "epiteach.data",
    "epiteach.fitting",
    "epiteach.show.curves",
    "ipykernel.debugger",
    "matplotlib.backends.backend_svg",
    "matplotlib.pyplot",
    "numba.np.arraymath",
    "scipy.signal",
    "scipy.stats",
    "sympy.physics.units",  # which SymPy imports when it first simplifies
]
BACKEND = "module://matplotlib_inline.backend_inline"  # a kernel sets this, but too late for copies


def _serve(arguments: list[str], folder: str) -> None:
    def end_with_the_build() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    threading.Thread(target=end_with_the_build, daemon=True).start()
    gc.freeze()  # or each collection of garbage would go through the libraries' objects
    tqdm.set_lock(threading.RLock())  # its own is a semaphore, which a killed kernel would leak
    os.chdir(folder)
    # With no parent named, a kernel prints how to connect to it.
    launch_new_instance([*arguments, f"--IPKernelApp.parent_handle={os.getppid()}"])


class _Copies(LocalProvisioner):
    """Starts and stops a copy, where Jupyter would run a command."""

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload([__name__, *LIBRARIES])
        self.process: Any = context.Process(
            target=_serve, args=(cmd[cmd.index("-f") :], options["cwd"])
        )
        self.process.start()
        return self.connection_info

    async def poll(self) -> int | None:
        return self.process.exitcode if self.process else 0

    async def send_signal(self, signum: int) -> None:
        if await self.poll() is None:
            os.kill(self.process.pid, signum)

    async def wait(self) -> None:
        if self.process:
            self.process.join()
            self.process = None


class CopiedKernel(AsyncKernelManager):
    """For nbclient's `kernel_manager_class`. Only on Linux is it safe to copy a process."""

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        self.provisioner = _Copies(kernel_spec=self.kernel_spec, parent=self)
        await super().start_kernel(**options)
