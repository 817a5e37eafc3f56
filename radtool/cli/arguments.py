"""The commands and their arguments."""

import argparse
from collections.abc import Callable

from radtool.studies import STUDIES

_Add = Callable[..., argparse.Action]  # a command's add_argument
_OUTPUT = ("-o", "--output")
_ANY_STORE = "a run, a sweep or an equilibrium"


def _run(add: _Add) -> None:
    _case(add)
    about = "the store to write; one that holds the same case is continued. Without it, "
    add(*_OUTPUT, metavar="OUT.zarr", help=about + "CASE is the store of a run to continue")
    add("--threads", type=int, metavar="N", help="OpenMP threads; the result does not depend on it")
    about = "split a 3D run over the ranks that mpiexec or srun has launched"
    add("--mpi", action="store_true", help=about)


def _equilibrium(add: _Add) -> None:
    _case(add)
    add(*_OUTPUT, metavar="OUT.zarr", help="write all profiles to this new store")
    add("--json", action="store_true", help="print the scalars as one JSON object")


def _stability(add: _Add) -> None:
    _case(add)
    about = "a horizontal wavenumber in 1/Mm; may be repeated (default: 1 to 6 cells in the box)"
    add("--k", action="append", metavar="K", help=about)
    add("--onset", action="store_true", help="vary the viscosity to find the onset of convection")
    add(*_OUTPUT, metavar="OUT.zarr", help="write all, eigenfunctions too, to this new store")
    add("--json", action="store_true", help="print one JSON object")


def _sweep(add: _Add) -> None:
    add("sweep", metavar="SWEEP.toml", help="a case file with a [sweep] table")
    about = "the store to write; in an existing one, only what is missing is computed"
    add(*_OUTPUT, required=True, metavar="OUT.zarr", help=about)
    _cluster(add)


def _study(add: _Add) -> None:
    add("name", metavar="NAME", help=f"{', '.join(STUDIES)}, or all: the paper's five")
    about = "the study goes to DIR/NAME; what is there already is not computed again"
    add(*_OUTPUT, required=True, metavar="DIR", help=about)
    add("--quick", action="store_true", help="coarser settings, marked as such")
    _cluster(add)


def _observe(add: _Add) -> None:
    add("store", metavar="STORE", help="a star's run, or a sweep of them")
    add(*_OUTPUT, metavar="DIR", help="the folder to write (default: STORE's name with -observed)")
    about = "of the continuum, in nm; may be repeated (default: ten from 400 to 2200)"
    add("--wavelength", action="append", metavar="NM", help=about)
    about = "kepler, tess, or a file of wavelength and response; may be repeated (default: both)"
    add("--band", action="append", metavar="BAND", help=about)
    about = "in solar radii, for the granulation noise (default: that of one solar mass)"
    add("--radius", metavar="R", help=about)
    add("--start", metavar="KS", help="the first time to use (default: when the star had relaxed)")
    add("--overwrite", action="store_true", help="replace files in DIR that are not radtool's own")
    _cluster(add)


def _view(add: _Add) -> None:
    add("store", metavar="STORE", help=_ANY_STORE)
    add("other", metavar="OTHER", nargs="?", help="a second run, shown beside it")
    add("--port", type=int, metavar="N", help="default: 5006, or a free one if that is busy")
    about = "where to listen (default: %(default)s, this machine only); there is no password"
    add("--address", default="127.0.0.1", help=about)
    about = "a further name or URL under which browsers reach the page, such as a proxy's"
    add("--allow-origin", action="append", default=[], metavar="HOST[:PORT]", help=about)


def _export(add: _Add) -> None:
    add("store", metavar="STORE", help=_ANY_STORE)
    about = "a picture (.png, .pdf, .svg), a movie (.gif, .mp4) or a stand-alone page (.html)"
    add(*_OUTPUT, required=True, metavar="FILE", help=about)
    about = "a stored or derived field (default: s), a star's intensity, or a sweep's result"
    add("--field", metavar="NAME", help=about)
    add("--time", type=float, metavar="KS", help="the frame, or a movie's last (default: the end)")
    add("--minus-mean", action="store_true", help="subtract the horizontal mean")
    about = "the most snapshots to take, evenly spread (default: GIF 200, MP4 1000, HTML 50)"
    add("--frames", type=int, metavar="N", help=about)
    add("--fps", type=float, default=10.0, help="frames a second (default: 10)")
    add("--dpi", type=int, metavar="N", help="dots an inch (default: 200; GIF 110, MP4 160)")
    add("--overwrite", action="store_true", help="replace FILE if it exists")


def _info(add: _Add) -> None:
    add("store", metavar="STORE", help=_ANY_STORE)
    add("--json", action="store_true", help="print one JSON object")
    about = "read all data and list what is damaged; exits with 1 if anything is"
    add("--check", action="store_true", help=about)


def _cases(add: _Add) -> None:
    about = "the preset to print; save it to a file and edit it"
    add("name", nargs="?", metavar="NAME", help=about)
    _overrides(add)


def _case(add: _Add) -> None:
    add("case", metavar="CASE", help="a TOML file, or a preset from `radtool cases`")
    _overrides(add)


def _overrides(add: _Add) -> None:
    about = "override a key, such as opacity.kappa0=1e6; may be repeated"
    add("--set", action="append", default=[], metavar="KEY=VALUE", help=about)


def _cluster(add: _Add) -> None:
    add("--scheduler", metavar="ADDRESS", help="use this Dask scheduler, such as tcp://HOST:8786")
    about = "size of the local cluster (default: one a core, as far as the memory allows)"
    add("--workers", type=int, metavar="N", help=about)


COMMANDS = {
    "run": (_run, "evolve a case in time, in 1D, 2D or 3D; the same command resumes it"),
    "equilibrium": (_equilibrium, "solve for the static state"),
    "stability": (_stability, "find growth rates and the onset of convection"),
    "sweep": (_sweep, "compute a grid of cases on Dask"),
    "study": (_study, "reproduce the paper's tables and figures"),
    "observe": (_observe, "find a star's limb darkening, spectrum, noise and mean atmosphere"),
    "view": (_view, "open a store in the dashboard"),
    "export": (_export, "save a picture, a movie or an HTML page of a store"),
    "info": (_info, "show what a store holds and how far it got"),
    "cases": (_cases, "list the presets, or print one as commented TOML"),
}


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="radtool",
        description="Radiation hydrodynamics of stellar surface layers.",
        epilog="Try `radtool equilibrium C5`. `radtool COMMAND --help` explains a command.",
    )
    about = "show the version and the instruction set in use"
    parser.add_argument("--version", action="store_true", help=about)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    for name, (declare, summary) in COMMANDS.items():
        sentence = f"{summary[0].upper()}{summary[1:]}."
        declare(commands.add_parser(name, help=summary, description=sentence).add_argument)
    return parser
