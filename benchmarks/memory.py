"""The bytes that a point of a 3D mesh adds to the peak memory of `radtool run`.

Each figure is the growth of the peak resident size between two meshes, for a run that starts, takes
a few steps, and writes snapshots, records and checkpoints. It needs 3 GB of memory.

Usage: python benchmarks/memory.py [explicit] [implicit]
"""

import os
import subprocess
import sys
import tempfile

from radtool import load_case
from radtool.solver.resources.footprint import mesh_bytes

TARGETS = {"explicit": 250, "implicit": 900}
NZ, WIDTHS = 64, (128, 216)  # 1.05 and 2.99 million points
PAPERS = ["C5", "initial.perturbation=noise", "domain.z_top=2"]
MODELS = {
    "ideal gas, six rays": [*PAPERS, "initial.amplitude=0.1"],  # a flow, for the resolution check
    "Saha, Rosseland, two angles, shocks": [
        *PAPERS,
        *("gas.eos=saha", "gas.T_bot=12000", "gas.rho0=1e-6", "opacity.law=rosseland"),
        "opacity.scale=1e-4",
        *("radiation.angles=2", "gas.capture_shocks=true", "gas.viscosity=0"),
    ],
    "a star": ["sun-3d"],
    "a star with a field and four bins": ["sun-3d", "magnetic.Bz=200", "radiation.bins=4"],
}


def peak(*arguments: str) -> int:
    command = [sys.executable, "-W", "ignore", "-m", "radtool", "run", *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def measure(settings: list[str], scheme: str, width: int) -> list[float]:
    """The peaks of a run, of its extension and of a start from it, and what radtool expects."""
    preset, *settings = settings
    settings += [f"domain.nx={width}", f"domain.ny={width}", f"domain.nz={NZ}"]
    settings += [f"time.scheme={scheme}", "time.end=1e-5"]
    settings += ["time.dt=2.5e-6"] * (scheme == "explicit")  # several steps use all its stages
    case = [preset, *(f"--set={setting}" for setting in settings)]
    with tempfile.TemporaryDirectory() as folder:
        first, second = f"{folder}/first.zarr", f"{folder}/second.zarr"
        return [
            peak(*case, "-o", first),
            peak(first, "--set=time.end=2e-5"),
            peak(*case, "-o", second, f"--set=initial.store={first}", "--set=domain.stretch=1.5"),
            mesh_bytes(load_case(preset, settings), scheme),
        ]


def main() -> None:
    small, large = (NZ * width**2 for width in WIDTHS)
    for scheme in sys.argv[1:] or ("explicit", "implicit"):
        for name, settings in MODELS.items():
            if scheme == "implicit" and settings[0] == "sun-3d":
                continue
            low, high = (measure(settings, scheme, width) for width in WIDTHS)
            new, resumed, restarted, expected = (
                (b - a) / (large - small) for a, b in zip(low, high, strict=True)
            )
            print(
                f"{scheme}, {name}: {new:.0f} bytes a point on a base of "
                f"{(low[0] - new * small) / 1e6:.0f} MB; resumed {resumed:.0f}, from a snapshot "
                f"{restarted:.0f} (expected {expected:.0f}, target {TARGETS[scheme]})",
                flush=True,
            )


if __name__ == "__main__":
    main()
