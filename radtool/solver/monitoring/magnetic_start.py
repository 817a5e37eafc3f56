"""What is wrong or costly about the field of a start, found before the first step."""

import math
from dataclasses import replace

import numpy as np

from radtool.errors import InputError
from radtool.fields import GAUSS_PER_UNIT
from radtool.kernels.parameters import Maxima
from radtool.solver.magnetic.alfven_limit import limited_shares
from radtool.solver.physics.equations import Equations, Statistics
from radtool.solver.stepping.stepper import IMPLICIT_COST, Stepper

# Of the start's structure. Centred snapshots of a star lose about a twentieth.
_DOUBTFUL_MISFIT, _WORST_MISFIT = 0.1, 0.3
_SECONDS_A_POINT = 3e-7  # of an explicit step on one core, roughly
_DAY = 86400.0
# In days of one core, and in times the cost without the field.
_COSTLY, _REFUSED = (0.25, 3.0), (2.0, 10.0)
_TYPICAL_MACH = 0.1  # of the flow that will limit an implicit step, if the field does not


def judge_start(equations: Equations, stepper: Stepper, misfit: float) -> list[str]:
    """The warnings. `misfit` is the share of the given field that was not solenoidal."""
    found = _of_divergence(misfit), _of_cost(equations, stepper), _of_walls(equations)
    return [message for message in (*found, _of_limit(equations, stepper)) if message]


def _of_divergence(misfit: float) -> str:
    cause = (
        f"initial.store: the field is not solenoidal: making div B = 0 removes {misfit:.0%} of its "
        "structure. Give Bx, By and Bz together, as the curl of a potential that the mesh "
        "resolves, and in a box of the case's proportions."
    )
    if misfit > _WORST_MISFIT:
        raise InputError(cause)
    return f"{cause} The run starts from the rest." if misfit > _DOUBTFUL_MISFIT else ""


def _of_cost(equations: Equations, stepper: Stepper) -> str:
    case, statistics = equations.model.case, stepper.statistics
    if case.time.dt:
        return ""
    work = _work_per_time(equations, stepper, statistics)
    slowing = work / _work_per_time(equations, stepper, _without_field(statistics))
    days = case.time.end * work * math.prod(equations.model.mesh.shape) * _SECONDS_A_POINT / _DAY
    if days < _COSTLY[0] or slowing < _COSTLY[1]:
        return ""
    parts = [abs(B).max() for B in stepper.state.magnetic().values()]
    strongest = GAUSS_PER_UNIT * np.linalg.norm(equations.split.greatest(parts))
    given = ", ".join(f"magnetic.{k} = {v:g}" for k, v in case.magnetic.mean_field.items() if v)
    cause = (
        f"{given or 'initial.store'}: in a field of {strongest:.3g} G, Alfvén waves reach "
        f"{math.sqrt(statistics.maxima.alfven_speed_squared):.3g} km/s, where sound has "
        f"{math.sqrt(statistics.maxima.sound_speed_squared):.3g}. That takes {slowing:.3g} times "
        f"the steps, and time.end = {case.time.end:g} about {days:.2g} days of one core. Weaken "
        "the field, which is in gauss, or set a lower magnetic.alfven_limit"
    )
    if days > _REFUSED[0] and slowing > _REFUSED[1]:
        raise InputError(
            f"{cause}. If you mean it, begin with a short time.end, and extend the run."
        )
    return f"{cause}."


def _work_per_time(equations: Equations, stepper: Stepper, statistics: Statistics) -> float:
    """In explicit steps, with the cheaper of the schemes that may be used."""
    case, mesh = equations.model.case, equations.model.mesh
    flow = _TYPICAL_MACH * case.sound_speed / mesh.heights.min()
    implicit = IMPLICIT_COST[case.ndim] * max(1 / stepper.implicit.limit(statistics)[0], flow)
    costs = {"explicit": 1 / stepper.explicit.limit(statistics)[0], "implicit": implicit}
    return costs.get(stepper.asked, min(costs.values()))


def _without_field(statistics: Statistics) -> Statistics:
    levels = Maxima(*statistics.level_maxima.copy())
    fast = levels.sound_speed_squared + levels.alfven_speed_squared
    levels.total_rate_squared[:] *= levels.sound_speed_squared / fast
    levels.alfven_speed_squared[:] = 0
    maxima = statistics.maxima._replace(alfven_speed_squared=0.0)
    return replace(statistics, level_maxima=np.array(levels), maxima=maxima)


def _of_walls(equations: Equations) -> str:
    magnetic = equations.model.case.magnetic
    name = next((name for name in ("Bx", "By") if magnetic.mean_field.get(name)), None)
    if not name or magnetic.walls == "conducting":
        return ""
    return (
        f"magnetic.{name} = {magnetic.mean_field[name]:g} will not last: with magnetic.walls = "
        '"vertical", horizontal flux leaves through the boundaries. "conducting" keeps it.'
    )


def _of_limit(equations: Equations, stepper: Stepper) -> str:
    model = equations.model
    shares = limited_shares(model, stepper.state)
    share = np.average(shares, weights=model.mesh.heights)
    cause = (
        f"magnetic.alfven_limit = {model.case.magnetic.alfven_limit or 0:g} weakens the Lorentz "
        f"force in {share:.0%} of the box"
    )
    mend = "Raise it, or weaken the field, which is in gauss."
    if model.parameters.open_bottom and shares[0] > 0.5:
        raise InputError(f"{cause}, down to the open bottom, which must balance that force. {mend}")
    return f"{cause}, but is meant for thin gas. {mend}" if share > 0.5 else ""
