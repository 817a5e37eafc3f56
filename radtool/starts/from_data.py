"""The start of a run from `initial.store`, on any mesh."""

from dataclasses import replace
from functools import partial

import numpy as np

from radtool.case import Case
from radtool.errors import InputError
from radtool.fields import MAGNETIC, STAGGERED, VELOCITY
from radtool.ranks.team import ALONE, Team
from radtool.solver.grid.mesh import Array, Mesh
from radtool.starts.frame import AXES, POSITIVE, Frame, read_frame
from radtool.starts.levels import Levels
from radtool.starts.resampling import (
    SAME_POINT,
    bounded,
    first_point,
    is_rough,
    periodic,
    roughness,
    same_points,
)
from radtool.starts.star import fitted_to_star, is_same_box


def start_from_snapshot(case: Case, team: Team = ALONE) -> dict[str, Array]:
    """The fields that `case.initial` names, on this rank's rows of the case's mesh."""
    frame, mesh = read_frame(case, team), Mesh.of(case, team)
    if frame.run and not _is_on_own_mesh(frame, Mesh.of(frame.run)):  # a copy that was cut
        frame = replace(frame, run=None)
    flux = frame.fields["Bz"].profile().mean() if frame.run and "Bz" in frame.fields else None
    star = frame.star if case.is_star and (frame.run or case.initial.fit != "stretch") else None
    if star and not is_same_box(star, case):
        frame = fitted_to_star(frame, star, case)
        resample = _Resampler(frame, case, mesh, frame.coords["z"])
    else:
        resample = _Resampler(frame, case, mesh, _heights(frame, case))
    # Without a magnetic field, nothing flows along an axis of one point.
    given = [frame.fields[B.name] for B in MAGNETIC if B.name in frame.fields]
    magnetic = case.has_mean_field or any(B.profile(np.any).any() for B in given)
    kept = STAGGERED if magnetic else [u for u in VELOCITY if u.place in mesh.coords]
    names = (*POSITIVE, *(field.name for field in kept))
    cube = (mesh.nz, mesh.split.rows, mesh.nx)
    start = {name: np.broadcast_to(resample(name), cube) for name in names if name in frame.fields}

    def means(name: str) -> Array:
        return mesh.split.level_means(start[name].reshape(mesh.nz, -1))

    if frame.run and not resample.keeps_values:
        scale = _mean(frame.fields["rho"].profile(), Mesh.of(frame.run)) / _mean(means("rho"), mesh)
        start["rho"] = start["rho"] * scale
    if "Bz" in start and flux is not None:  # the interpolation does not keep it
        start["Bz"] = start["Bz"] + (flux - means("Bz")[:, None, None])
    return {name: values.reshape(mesh.own_shape) for name, values in start.items()}


class _Resampler:
    """Takes the fields of a frame to a case's mesh. An axis that a field lacks stays one point."""

    def __init__(self, frame: Frame, case: Case, mesh: Mesh, z: Array) -> None:
        run, self._split = frame.run, mesh.split
        self._fields, self._sizes = frame.fields, {"y": mesh.ny, "x": mesh.nx}
        self._old_z, self._new_z = z, mesh.z
        self._places = {
            axis: _places(frame, case, axis)
            for axis, points in self._sizes.items()
            if points > 1 and frame.size(axis) > 1
        }
        # Any other run is smooth, or has warned that it is not.
        self._may_jump = not run or run.gas.capture_shocks or run.initial.state == "snapshot"
        self._keeps_z = same_points(self._old_z, self._new_z)
        self.keeps_values = self._keeps_z and all(map(self._only_repeats, self._places))

    def __call__(self, name: str) -> Array:
        values = self._fields[name]
        for axis, points in self._sizes.items():
            if points == 1 and values.shape[AXES.index(axis)] > 1:
                values = values.map(partial(np.mean, axis=AXES.index(axis) - 1, keepdims=True))
        # In logarithms, which are smooth over many scale heights and keep the values positive.
        if name in POSITIVE and not self.keeps_values:
            return np.exp(self._resampled(values.map(np.log)))
        return self._resampled(values)

    def _resampled(self, values: Levels) -> Array:
        for axis in self._places:
            if values.shape[AXES.index(axis)] > 1:
                values = self._along(axis, values)
        cube = values.own_rows(self._split)
        if self._keeps_z or len(cube) == 1:
            return cube
        # Row by row, so that each is rounded alike on any rank.
        rows = np.moveaxis(cube, 1, 0)
        own = np.max([roughness(row, is_periodic=False) for row in rows], axis=0)
        jumps = self._may_jump and is_rough(self._split.team.gather(own))
        return np.stack([bounded(row, self._old_z, self._new_z, jumps) for row in rows], axis=1)

    def _along(self, axis: str, values: Levels) -> Levels:
        (old, copies), index, points = self._places[axis], AXES.index(axis) - 1, self._sizes[axis]
        lines = values.map(lambda level: level.swapaxes(0, index)[: len(old)])
        jumps = self._may_jump and not self._only_repeats(axis)
        jumps = jumps and is_rough(lines.profile(partial(roughness, is_periodic=True)))
        return lines.map(lambda f: periodic(f, old, points, copies, jumps).swapaxes(0, index))

    def _only_repeats(self, axis: str) -> bool:
        old, copies = self._places[axis]
        return first_point(old, self._sizes[axis], copies) is not None


def _is_on_own_mesh(frame: Frame, mesh: Mesh) -> bool:
    return frame.coords.keys() == mesh.coords.keys() and all(
        same_points(frame.coords[axis], points) for axis, points in mesh.coords.items()
    )


def _mean(rho: Array, mesh: Mesh) -> float:
    return float((mesh.weights * rho).sum()) / (mesh.nz * mesh.dz)


def _heights(frame: Frame, case: Case) -> Array:
    """A run is stretched over the new height, while other data keep their own."""
    top, count = case.z_top, frame.size("z")
    if "z" not in frame.coords:
        even = (np.arange(count) + 0.5) * top / count
        return Mesh.of(case).z if count == case.domain.nz else even
    z = frame.coords["z"]
    if frame.run:
        return z * (top / frame.run.z_top)
    below, above, span = z[1] - z[0], z[-1] - z[-2], z[-1] - z[0]
    if case.initial.fit == "stretch":
        below, above = (0, 0) if z[0] == 0 else (below / 2, above / 2)  # to the boundaries
        return (z - z[0] + below) * (top / (below + span + above))
    reach = 1 + SAME_POINT
    if z[0] <= reach * below and z[-1] >= top - reach * above:
        return z
    if -SAME_POINT * below <= top - span <= reach * (below + above):  # from another zero
        return z - z[0] + (top - span) * below / (below + above)
    key = "domain.z_top" if case.rays else "the height that radiation.calK sets"
    raise InputError(
        f"initial.store: z runs from {z[0]:.6g} to {z[-1]:.6g} Mm, which does not cover the box "
        f'from 0 to {top:.6g} Mm. Shift z, change {key}, or set initial.fit = "stretch".'
    )


def _places(frame: Frame, case: Case, axis: str) -> tuple[Array, int]:
    """The points of one period along x or y, in periods, and how many of those fill the box."""
    count, width = frame.size(axis), case.domain.lx if axis == "x" else case.ly
    if axis not in frame.coords:
        return np.arange(count) / count, 1
    points = frame.coords[axis]
    span = points[-1] - points[0]
    period = span + (points[1] - points[0] + points[-1] - points[-2]) / 2
    if not frame.run and count > 2 and _has_both_ends(frame, axis, width, period):
        points, period = points[:-1], span
    by_default = not frame.run or frame.run.is_star or case.is_star
    tiled = by_default if case.initial.fit == "auto" else case.initial.fit == "tile"
    copies = max(round(width / period), 1) if tiled else 1
    new_count = getattr(case.domain, f"n{axis}")
    if copies > 1 and 2 * copies >= new_count:
        raise InputError(
            f"initial.store: {axis} spans {period:.6g} Mm, and {copies:,} copies of that do not "
            f"fit on domain.n{axis} = {new_count}. Change domain.l{axis} = {width:g}, or set "
            'initial.fit = "stretch".'
        )
    return points / period, copies


def _has_both_ends(frame: Frame, axis: str, width: float, period: float) -> bool:
    """Whether the last point is the first one's image, as after `linspace(0, lx, n)`."""
    points = frame.coords[axis]
    span = points[-1] - points[0]

    def fills_box(length: float) -> bool:
        copies = max(round(width / length), 1)
        return bool(abs(width / copies - length) <= SAME_POINT * (period - span))

    if fills_box(span) != fills_box(period):
        return fills_box(span)

    def is_repeated(level: Array) -> bool:
        ends = np.moveaxis(level, AXES.index(axis) - 1, 0)[[0, -1]]
        return np.allclose(ends, ends[::-1], 1e-9, 1e-12)

    return points[0] == 0 and all(f.profile(is_repeated).all() for f in frame.fields.values())
