"""The memory that a run needs, and the refusal of one that cannot fit."""

import math
import resource
from collections.abc import Iterator
from typing import NamedTuple

import psutil

from radtool.case import Case
from radtool.cores import memory_quota
from radtool.errors import InputError
from radtool.fields import fields_of
from radtool.kernels import kernels
from radtool.kernels.parameters import WORK_DEPTHS, Form
from radtool.ranks.team import ALONE, Team
from radtool.solver.grid.split import Split
from radtool.solver.physics.errands import mail_size
from radtool.solver.physics.model import Model
from radtool.solver.stepping import tableau

_PASSING_FIELDS = 2  # the most that the checks of a state hold at once
_BUFFERS = 50e6  # of output and of the slabs, whatever the mesh


class Limit(NamedTuple):
    size: float
    taken: float  # by this process before it has a mesh
    name: str


def mesh_bytes(case: Case, scheme: str, magnetic: bool = False, team: Team = ALONE) -> float:
    """What a rank holds for its mesh. With "auto" it has the arrays of both schemes."""
    domain = case.domain
    magnetic = magnetic or case.has_mean_field
    state = len(fields_of(case.ndim, magnetic=magnetic))
    unused = ["alfven_pressure"] * (not magnetic)
    unused += ["bin_absorption", "bin_temperature"] * (case.radiation.bins == 1)
    work = sum(depth for name, depth in WORK_DEPTHS.items() if name not in unused)
    fields = 2 * state + work + _PASSING_FIELDS
    split = Split(domain.ny, domain.nx, team)
    operator = mail_size(Model(case, team), state) if split.halo else 0
    if scheme != "implicit":
        fields += 2 * state
    if scheme != "explicit":
        fields += tableau.STAGES * state
        form = Form.STEP if case.ndim > 1 else Form.COLUMN
        lanes, entries, sets, spectrum = kernels(case.ndim, case.dtype).implicit_sizes(
            *Model(case).packed(case.ndim, case.dtype), form, domain.nx, domain.nz
        )
        operator = lanes * entries * sets * (domain.ny // 2 + 1) + domain.ny * spectrum
    points = domain.nx * (split.rows + 2 * split.halo) * domain.nz
    return float(case.dtype().itemsize) * (fields * points + operator)


def refuse_oversize(case: Case, magnetic: bool = False, team: Team = ALONE) -> None:
    """Raise InputError if the run cannot fit, even with the machine to itself."""
    scheme = case.scheme
    limit = min(limits(team.on_node), key=lambda limit: limit.size - limit.taken)
    asked, least = (mesh_bytes(case, each, magnetic, team) for each in (scheme, "explicit"))
    needed, explicit = (limit.taken + _BUFFERS + size for size in (asked, least))
    if needed <= limit.size:
        return
    keys = [name for name in ("nx", "ny", "nz") if getattr(case.domain, name) > 1]
    sizes = [getattr(case.domain, name) for name in keys]
    if team.size > 1:
        advice = f"That is for each of the {team.on_node} ranks on this node. Use more nodes."
    elif explicit <= limit.size:
        advice = f'Only the explicit scheme fits, in {_gb(explicit)}: set time.scheme = "explicit"'
        advice += ", or use fewer points."
    else:
        most = max(limit.size - limit.taken - _BUFFERS, 0) / least
        advice = (
            f'At most {most * math.prod(sizes):,.0f} points fit, with time.scheme = "explicit".'
        )
    raise InputError(
        f"{' × '.join(f'domain.{name}' for name in keys)} = {' × '.join(map(str, sizes))} needs "
        f'{_gb(needed)} of memory with time.scheme = "{scheme}", but {limit.name} '
        f"{_gb(limit.size)}. {advice}"
    )


def limits(ranks: int = 1) -> Iterator[Limit]:
    """For each of so many ranks on this node."""
    taken = psutil.Process().memory_info()
    yield Limit(psutil.virtual_memory().total / ranks, taken.rss, "this machine has")
    yield Limit(
        memory_quota() / ranks, taken.rss, "the limit of this job or container (its cgroup) is"
    )
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        yield Limit(address_space, taken.vms, "the limit of this process (ulimit -v) is")


def _gb(size: float) -> str:
    return f"{size / 1e9:,.{1 if size >= 1e10 else 2}f} GB"
