"""A star's snapshot as the start of another star, or of a box of another height.

Stars are nearly alike when compared at equal pressure over that at τ = 1. So each level keeps that
ratio, its T changes as the two 1D envelopes differ there, and its height follows from hydrostatics.
"""

import math
from functools import partial

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d

from radtool.case import Case
from radtool.case.star import has_inflow, is_steered, scales_of, start_envelope, usual_envelope
from radtool.errors import InputError
from radtool.fields import VELOCITY
from radtool.matter.envelope import Envelope
from radtool.matter.medium import Medium, OutsideTable
from radtool.matter.mixture import donor_metallicity
from radtool.solver.grid.mesh import Array, Mesh
from radtool.solver.physics.model import Model
from radtool.solver.star.placing import surface_height
from radtool.starts.frame import POSITIVE, Frame
from radtool.starts.levels import Levels

Fields = dict[str, Levels]
Fill = tuple[int, Array, Array, Array]  # an outermost level, then z, ρ and T from there outwards

# In e-folds of pressure.
_CORRUGATION = 0.5  # of the surface, which smooths the envelopes' sharp drop in T
_FADING = 0.5  # over which the flow dies away in what is filled in
_STEP = 0.05


def is_same_box(old: Case, new: Case) -> bool:
    return _is_same_star(old, new) and math.isclose(old.z_top, new.z_top, rel_tol=1e-3)


def _is_same_star(old: Case, new: Case) -> bool:
    def identity(case: Case) -> tuple[float, ...]:
        gas, T_eff = case.gas, case.star.T_eff or 0
        return (
            T_eff,
            gas.gravity,
            10 ** donor_metallicity(gas.metallicity, gas.alpha),
            gas.helium,
            case.opacity.scale,
        )

    return old.gas.eos == new.gas.eos and np.allclose(identity(old), identity(new), 1e-3, 0)


def fitted_to_star(frame: Frame, old: Case, case: Case) -> Frame:
    """Data that span the new box, in hydrostatic balance and with τ = 1 in its place."""
    shape = [frame.size(axis) for axis in "zyx"]
    fields = {name: values.broadcast_to(shape) for name, values in frame.fields.items()}
    z, coords, model = frame.coords["z"], dict(frame.coords), Model(case)
    try:
        if not _is_same_star(old, case):
            fields, z = _rescaled(fields, z, old, case)
            widening = scales_of(case).length / scales_of(old).length
            coords = {axis: widening * points for axis, points in coords.items()}
        surface = _surface_height(fields, z, case)
        # What lies below is filled in first, since an inflow that is not steered fixes the bottom.
        fields, z = _extended(fields, z, _below(fields, z, case, surface - case.z_top))
        shift = surface_height(model) - surface
        if has_inflow(case) and not is_steered(case):
            log_p = np.log(_mean_pressure(case.medium, fields))
            shift = -float(np.interp(-math.log(model.parameters.inflow_p), -log_p, z))
        z = z + shift
        fields, z = _extended(fields, z, _above(fields, z, case))
    except OutsideTable as error:
        raise InputError(
            f"initial.store holds a star of {old.star.T_eff:g} K and log g = {old.star.log_g:g}, "
            f"which cannot be scaled to this one. Remove the key to start from the envelope. "
            f"{error}"
        ) from None
    return Frame(fields, coords | {"z": z}, None)


def _rescaled(fields: Fields, z: Array, old: Case, new: Case) -> tuple[Fields, Array]:
    before, after = usual_envelope(old), usual_envelope(new)
    p_old, rho_old = _mean_pressure(old.medium, fields), fields["rho"].profile()
    compression = _surface(after, "p") / _surface(before, "p")
    grid = np.arange(-12, 12, _STEP)
    log_warming = _log_T(after, grid) - _log_T(before, grid)
    log_warming = gaussian_filter1d(log_warming, _CORRUGATION / _STEP, mode="nearest")
    warming = np.exp(np.interp(np.log(p_old / _surface(before, "p")), grid, log_warming))
    # The convective flux goes as ρu³, so u ∝ (T_eff⁴/ρ)^(1/3).
    flux_ratio = (after.T_eff / before.T_eff) ** 4
    speeding = (flux_ratio * _surface(before, "rho") / _surface(after, "rho")) ** (1 / 3)
    scaled = fields | {
        u.name: fields[u.name].map(partial(np.multiply, speeding))
        for u in VELOCITY
        if u.name in fields
    }
    scaled["T"] = fields["T"].map(np.multiply, warming)
    scaled["rho"] = fields["rho"].map(np.multiply, compression / warming)
    for _ in range(2):  # the molecular weight has changed too
        lacking = compression * p_old / _mean_pressure(new.medium, scaled)
        scaled["rho"] = scaled["rho"].map(np.multiply, lacking)
    # Hydrostatic balance: dz = −dp/(ρg).
    taller = compression * old.gas.gravity * rho_old / (new.gas.gravity * scaled["rho"].profile())
    return scaled, cumulative_trapezoid(taller, z, initial=0)


def _surface(envelope: Envelope, name: str) -> float:
    return float(getattr(envelope, name)[abs(envelope.height).argmin()])


def _log_T(envelope: Envelope, log_p: Array) -> Array:
    """At ln p over that at τ = 1."""
    own = np.log(envelope.p / _surface(envelope, "p"))
    return np.interp(log_p, own[::-1], np.log(envelope.T[::-1]))


def _surface_height(fields: Fields, z: Array, case: Case) -> float:
    """The mean height of the columns' τ = 1."""
    medium, tau = case.medium, np.zeros(fields["T"].shape[1:])
    height = z[0]
    alpha = fields["rho"].map(
        lambda rho, T: medium.state(rho, medium.energy(rho, T)).alpha, fields["T"]
    )
    for level, dz in reversed(list(enumerate(np.gradient(z)))):
        cell = alpha.level(level) * dz
        tau += cell
        height += dz * np.clip((tau - 1) / cell, 0, 1).mean()
    if not z[1] < height < z[-2]:
        raise InputError(
            "initial.store: the snapshot has no surface, since τ = 1 lies at its bottom or top. "
            "Choose another initial.time, or remove initial.store to start from the envelope."
        )
    return float(height - (z[1] - z[0]) / 2)


def _below(fields: Fields, z: Array, case: Case, bottom: float) -> Fill:
    """The envelope from the lowest level down, moved onto the adiabat of that level's upflows."""
    gas, envelope = case.equation_of_state, start_envelope(case)
    lowest = gas.state(fields["rho"].level(0), fields["T"].level(0))
    uz = fields["uz"].level(0) if "uz" in fields else np.zeros(lowest.s.shape)
    log_p = math.log(lowest.p.mean()) + np.arange(0, 12, 2 * _STEP)
    log_p = log_p[log_p <= max(math.log(envelope.p[0]), log_p[1])]
    p, T = np.exp(log_p), np.exp(_log_T(envelope, log_p - math.log(_surface(envelope, "p"))))
    state = gas.state(gas.density(p, T), T)
    wanted = state.s + np.median(lowest.s[uz >= np.median(uz)]) - state.s[0]
    for _ in range(8):
        T = T * np.exp(np.clip((wanted - state.s) / state.cp, -0.1, 0.1))
        rho = gas.density(p, T)
        state = gas.state(rho, T)
    heights = z[0] - cumulative_trapezoid(p / (rho * case.gas.gravity), log_p, initial=0)
    needed = slice(np.count_nonzero(heights > bottom) + 1)
    return 0, heights[needed], rho[needed], T[needed]


def _above(fields: Fields, z: Array, case: Case) -> Fill:
    """The envelope's isothermal top, from the highest level up."""
    rho, T = (float(fields[name].level(-1).mean()) for name in POSITIVE)
    scale_height = float(case.equation_of_state.state(rho, T).p) / (rho * case.gas.gravity)
    step = Mesh.of(case).heights[-1]
    rise = np.arange(0, case.z_top - z[-1] + 2 * step, step)
    return -1, z[-1] + rise, rho * np.exp(-rise / scale_height), np.full(rise.size, T)


def _extended(fields: Fields, z: Array, fill: Fill) -> tuple[Fields, Array]:
    end, heights, rho, T = fill
    if heights.size < 2:
        return fields, z
    share = np.exp(-abs(np.log(rho * T / (rho[0] * T[0]))) / _FADING)
    order = np.argsort(np.append(z, heights[1:]))

    def joined(name: str, values: Levels) -> Levels:
        last, profile = values.level(end), {"rho": rho, "T": T}.get(name)

        def level(k: int) -> Array:
            if profile is not None:
                return profile[k] * (1 + share[k] * (last / profile[0] - 1))
            return last if name == "Bz" else share[k] * last  # field lines cannot end

        team = values.team
        new = [level(k) if k % team.size == team.rank else None for k in range(1, heights.size)]
        return Levels(team, [(values.own + new)[index] for index in order])

    extended = {name: joined(name, values) for name, values in fields.items()}
    return extended, np.append(z, heights[1:])[order]


def _mean_pressure(medium: Medium, fields: Fields) -> Array:
    def pressure(rho: Array, T: Array) -> float:
        return float(medium.state(rho, medium.energy(rho, T)).p.mean())

    return fields["rho"].profile(pressure, fields["T"])
