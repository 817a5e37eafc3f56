"""Whole runs against commit 5e06854, which is built here and timed in turns with this checkout.

One yardstick is that commit's CPU time on one thread for a solar hour in MURaM's box.
"""

import os
import signal
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from radtool.reference import MURAM_BOX
from radtool.solver import instruction_set

COMMIT = "5e06854"
ROOT = Path(__file__).parents[1]
BUILD = ROOT / "build" / f"yardstick-{instruction_set()}"
GRANULATING, HOUR = 1.2, 3.6  # ks; until a box granulates, its steps are longer
# The keys, and MURaM's time in yardsticks on an EPYC (Zen 3), where both ran side by side.
STARS = {
    "gray": ({}, 3.1),
    "the plage": ({"magnetic.Bz": 200}, 5.3),
    "four bins": ({"radiation.bins": 4}, 5.9),
    "twelve bins": ({"radiation.bins": 12}, None),
}
PAPERS = {"convection": {"time.end": 200}, "convection-diffusion": {"time.end": 200}, "A7": {}}
TURN_SECONDS = 0.3


def build() -> None:
    """Once, into build/. It needs the checkout's history."""
    if (BUILD / "radtool").exists():
        return
    with tempfile.TemporaryDirectory() as source:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", COMMIT])
        subprocess.run(["tar", "-xC", source], input=archive, check=True)
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", BUILD]
        option = f"--config-settings=setup-args=-Dinstruction_sets={instruction_set()}"
        tools = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
        subprocess.run(
            [*pip, "--no-build-isolation", option, source], env=os.environ | tools, check=True
        )


def launch(is_old: bool, preset: str, store: Path, keys: dict[str, float]) -> subprocess.Popen:
    """`radtool run` on one thread. With -S, an editable install cannot take the old one's place."""
    command = ["-m", "radtool", "run", preset, "-o", str(store)]
    command += [f"--set={key}={value}" for key, value in keys.items()]
    environment = os.environ | {"OMP_NUM_THREADS": "1", "PYTHONWARNINGS": "ignore"}
    if is_old:
        environment["PYTHONPATH"] = f"{BUILD}{os.pathsep}{sysconfig.get_path('purelib')}"
    python = [sys.executable, *["-S"] * is_old]
    return subprocess.Popen(
        python + command, env=environment, cwd=store.parent, stdout=subprocess.DEVNULL
    )


def in_turns(jobs: list[subprocess.Popen], shares: list[float]) -> list[float]:
    """The CPU seconds of each, with one at work at a time. `shares` make them end together."""
    seconds: dict[int, float] = {}
    for job in jobs:
        job.send_signal(signal.SIGSTOP)
    while len(seconds) < len(jobs):
        for index, job in enumerate(jobs):
            if index in seconds:
                continue
            os.kill(job.pid, signal.SIGCONT)
            time.sleep(TURN_SECONDS * shares[index])
            os.kill(job.pid, signal.SIGSTOP)
            _, status, usage = os.wait4(job.pid, os.WUNTRACED)
            if not os.WIFSTOPPED(status):
                job.returncode = os.waitstatus_to_exitcode(status)
                seconds[index] = usage.ru_utime + usage.ru_stime
    if failed := [job.args for job in jobs if job.returncode]:
        sys.exit(f"failed: {failed}")
    return [seconds[index] for index in range(len(jobs))]


def hours() -> Iterator[tuple[str, str, str]]:
    """Each is the whole command that extends a granulating box by an hour."""
    build()
    runs = [(True, {}), *((False, keys) for keys, _ in STARS.values())]
    shares = [3, 1, 2, 2, 3]
    with tempfile.TemporaryDirectory() as folder:
        for end in (GRANULATING, GRANULATING + HOUR):
            jobs = [
                launch(
                    is_old,
                    "sun-3d",
                    Path(folder, f"{n}.zarr"),
                    MURAM_BOX | keys | {"time.end": end},
                )
                for n, (is_old, keys) in enumerate(runs)
            ]
            yardstick, *seconds = in_turns(jobs, shares)
    yield f"A solar hour in MURaM's box, at {COMMIT}", f"{yardstick:.0f} s: the yardstick", ""
    for (name, (_, muram)), own in zip(STARS.items(), seconds, strict=True):
        peer = (
            f"MURaM, stated: {muram}, {muram * yardstick / own:.1f} times as long" if muram else ""
        )
        yield f"The same now, {name}", f"{own:.0f} s: {own / yardstick:.2f} yardsticks", peer
    yield "Twelve bins over four", f"{seconds[-1] / seconds[-2]:.2f} times", ""


def presets() -> Iterator[tuple[str, str, str]]:
    build()
    for preset, keys in ({"sun": {}} | PAPERS).items():
        with tempfile.TemporaryDirectory() as folder:
            jobs = [launch(old, preset, Path(folder, f"{old}.zarr"), keys) for old in (True, False)]
            then, now = in_turns(jobs, [2 if preset == "sun" else 1, 1])
        yield f"`radtool run {preset}`", f"{now:.1f} s", f"{now / then:.2f} of the time at {COMMIT}"
