"""The tutorials' commands and programs, in order and as written, but on small stars."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import radtool

TUTORIALS = Path(__file__).parents[2] / "docs/tutorials"
SMALL = {
    "sun": "domain.nx=48 domain.nz=40 time.snapshot_every=1",
    "sun-3d": "domain.ny=8 domain.lx=1.2 domain.nz=48 time.end=0.4 time.snapshot_every=0.1",
}
SMALL_SWEEP = "\n[domain]\nnx = 32\nnz = 40\n[time]\nend = 0.4\nsnapshot_every = 0.05\n"
BLOCK = re.compile(r"(?:`(\S+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def shrunk(command):
    def smaller(found):
        return found[0] + "".join(f"--set {key} " for key in SMALL[found[1]].split())

    return re.sub(r"radtool run (sun|sun-3d) ", smaller, command)


def follow(tutorial, folder):
    """A block that follows a file's name is saved. Returns what the Python blocks print."""
    program = ""
    for file, language, text in BLOCK.findall((TUTORIALS / tutorial).read_text("utf-8")):
        if file:
            (folder / file).write_text(text + SMALL_SWEEP * (language == "toml"))
        elif language == "sh":
            script = f'PATH="{Path(sys.executable).parent}:$PATH"\n{shrunk(text)}'
            subprocess.run(["bash", "-ec", script], cwd=folder, check=True)
        else:
            program += text
    return subprocess.check_output([sys.executable, "-c", program], cwd=folder, text=True)


def test_your_first_star(tmp_path):
    printed = follow("first-star.md", tmp_path)
    assert float(re.search(r"T_eff = (\d+) K", printed)[1]) == pytest.approx(5777, rel=0.01)
    assert {path.stem for path in tmp_path.glob("*.png")} == {"sun", "sun-fluxes", "subgiant"}


def test_the_host_of_a_planet(tmp_path):
    c, alpha = map(float, re.findall(r"\d\.\d+", follow("transit-host.md", tmp_path))[:2])
    assert 0.3 < c < 1 and 0.3 < alpha < 1.5
    assert "filter" in (tmp_path / "host-filter/band_coefficients.csv").read_text()
    assert (tmp_path / "transit.png").exists()


def test_a_catalogue(tmp_path):
    assert follow("catalogue.md", tmp_path).count("done") == 4
    assert radtool.open(tmp_path / "stars.zarr", name="metal-poor").attrs["status"] == "finished"
    assert "subgiant" in (tmp_path / "stars-observed/band_coefficients.csv").read_text()
