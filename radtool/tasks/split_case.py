"""The case of a run on many MPI ranks, and the refusal of one that they cannot share."""

import warnings

from radtool import __version__
from radtool.case import Case, CaseLike, Overrides
from radtool.case.values import GivenData
from radtool.errors import InputError
from radtool.kernels import instruction_set
from radtool.ranks.mpi import MpiTeam
from radtool.solver.grid.split import FEWEST_ROWS
from radtool.store.layout import StorePath, local_path
from radtool.tasks.stored_case import case_and_output, with_named_start


def shared_case(
    team: MpiTeam, asked: CaseLike, output: StorePath | None, overrides: Overrides
) -> tuple[Case, StorePath]:
    """Each rank reads the case itself, since a Dataset to start from is its own."""
    with warnings.catch_warnings(action="ignore" if team.rank else None):
        try:
            with team.agreeing():
                case, output = case_and_output(asked, output, overrides, names_start=False)
                _refuse_unsplittable(case, team.size)
                kernels = instruction_set()
            _refuse_differences(team, case, output, kernels)
            case = with_named_start(case, team)
        except BaseException as error:
            team.settle(error, 0)
            raise
    team.settle(None, 0)
    return case, output


def _refuse_unsplittable(case: Case, ranks: int) -> None:
    ny = case.domain.ny
    if case.ndim < 3:
        raise InputError(
            f"domain.ny = {ny}: MPI splits the rows in y, and a run in {case.ndim}D has only one. "
            "Run it without MPI, on threads; `radtool sweep` spreads many such runs over nodes."
        )
    if case.scheme != "explicit":
        raise InputError(
            f'time.scheme = "{case.scheme}": implicit steps need the whole box in one process. '
            'With MPI, set time.scheme = "explicit".'
        )
    if ny < FEWEST_ROWS * ranks:
        raise InputError(
            f"{ranks} ranks are too many for domain.ny = {ny}, since each needs {FEWEST_ROWS} "
            f"rows. Use at most {ny // FEWEST_ROWS}, and give each more cores with --threads."
        )


def _refuse_differences(team: MpiTeam, case: Case, output: StorePath, kernels: str) -> None:
    keys = case.to_dict()
    has_data = isinstance(case.initial.store, GivenData)
    own = {
        "version of radtool": (__version__, "Install the same one on all nodes."),
        "instruction set": (kernels, "Name one that all run in RADTOOL_KERNELS."),
        "output": (local_path(output), "Give all ranks the same; only rank 0 writes to it."),
        "case": ((keys, has_data), "Give all ranks the same case, files and overrides."),
    }
    first = team.broadcast(own)
    with team.agreeing():
        for what, (value, mend) in own.items():
            if value != first[what][0]:
                raise InputError(f"Rank {team.rank} has another {what} than rank 0. {mend}")
