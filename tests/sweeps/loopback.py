"""A real scheduler and workers on loopback, each a process group of its own."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

from distributed import Client
from store_support import wait_for

# Commits come often, so that a run shows progress within a short life.
_QUICK_COMMITS = """
def dask_setup(worker):
    from radtool.tasks import run
    run.COMMIT_SECONDS, run.COMMIT_SHARE, run.SLICE_SECONDS = 0.05, 1, 0.02
"""


class Loopback:
    def __init__(self, folder, **environment):
        self.folder, self.processes = folder, []
        self._environment = os.environ | environment

    def __enter__(self):
        (self.folder / "quick_commits.py").write_text(_QUICK_COMMITS)
        self._start("scheduler", "--port", "0")
        try:
            wait_for((self.folder / "scheduler.json").exists)
            self.client = Client(
                scheduler_file=self.folder / "scheduler.json", set_as_default=False
            )
        except BaseException:
            self.processes[0].kill()
            raise
        return self

    def __exit__(self, *_):
        self.client.close()
        for process in self.processes:
            self.stop(process)

    def add_worker(self, *options):
        return self._start("worker", "--nthreads=1", "--preload=quick_commits.py", *options)

    def stop(self, process, number=signal.SIGKILL):
        if process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, number)
        process.wait()

    def _start(self, *command):
        local = ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-dashboard"]
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *command, *local, "--scheduler-file=scheduler.json"],
            cwd=self.folder,
            env=self._environment,
            start_new_session=True,
        )
        self.processes.append(process)
        return process
