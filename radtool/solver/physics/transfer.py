"""The solver's transfer kernels on plain arrays whose first axis runs along the rays."""

from typing import NamedTuple

import numpy as np

from radtool.kernels import kernels
from radtool.kernels.parameters import Wall
from radtool.solver.grid.mesh import Array
from radtool.solver.physics.model import Model

_POINTS_A_CALL = 2**15  # keeps the periodic kernel's scratch in cache and off the stack's end


class End(NamedTuple):
    """Where a ray ends: the kind of `Wall`, and its source function."""

    wall: int
    source: float


def walls(model: Model, bin: int | None = None) -> tuple[End, End]:
    """The bottom and the top, in gray light or in one opacity bin."""
    parameters = model.parameters
    T = parameters.t_bottom if bin is None else parameters.bin_t_bottom[bin]
    source = model.source_function(T)
    return End(parameters.bottom, float(source)), End(parameters.top, 0.0)


def wall_link(cell: Array, wall: int = Wall.FIXED) -> Array:
    """The optical depth from a wall to the centre of cell[0], plus what that kind of wall adds."""
    depth, resistance = kernels().wall_link(wall, *cell[:2].reshape(2, -1))
    return depth.reshape(cell.shape[1:]) + resistance


def links(cell: Array, first: Array, last: Array, geometric: float) -> Array:
    """The optical depths between the mesh points, by `link_depth` of rays.f90, and at the ends."""
    inner = kernels().link_depths(geometric, cell.reshape(len(cell), -1).T).T
    return padded(first, inner.reshape(len(cell) - 1, *cell.shape[1:]), last)


def padded(first: Array | float, values: Array, last: Array | float) -> Array:
    result = np.empty((len(values) + 2, *values.shape[1:]))
    result[0], result[1:-1], result[-1] = first, values, last
    return result


def solve_open(cell: Array, link: Array, source: Array) -> tuple[Array, Array]:
    """J - S on n points, and half the difference of the two intensities on n + 1 links.

    `source` has n + 2 values: the outer links lead to the first and the last.
    """
    q, flux = kernels().open_rays(*(a.reshape(len(a), -1).T for a in (cell, link, source)))
    return q.T.reshape(cell.shape), flux.T.reshape(link.shape)


def solve_periodic(alpha: Array, source: Array, path: float) -> Array:
    """J - S along closed rays."""
    shape, alpha, source = alpha.shape, *(a.reshape(len(a), -1) for a in (alpha, source))
    q, width = np.empty(alpha.shape), max(1, _POINTS_A_CALL // len(alpha))
    for start in range(0, alpha.shape[1], width):
        rays = slice(start, start + width)
        q[:, rays] = kernels().periodic_rays(path, alpha[:, rays].T, source[:, rays].T).T
    return q.reshape(shape)


def onto_rays(model: Model, run: Array, alpha: Array, T: Array) -> Array:
    """The absorption and the source function where slanted rays cross some levels, stacked.

    `run` says where, in cells along x and perhaps y, by level. The fields end in those axes.
    """
    ndim, (runs, *fields) = _as_levels(run, alpha, T)
    found = kernels(ndim).onto_rays(*model.packed(1), runs, *fields)
    return np.array([values.T.reshape(T.shape) for values in found])


def from_rays(run: Array, values: Array) -> Array:
    """The way back, with the transposed linear weights."""
    ndim, arguments = _as_levels(run, values)
    return kernels(ndim).from_rays(*arguments).T.reshape(values.shape)


def _as_levels(run: Array, *fields: Array) -> tuple[int, list[Array]]:
    """The build, and its arguments. Where rays do not lean in y, each row is a level of its own."""
    axes, shape = run.shape[-1], fields[0].shape
    runs = np.zeros((*shape[:-axes], 2))
    runs[..., :axes] = run
    level = (1, *shape[-axes:])[-2:]
    return axes + 1, [runs.reshape(-1, 2).T, *(f.reshape(-1, *level).T for f in fields)]


def conducted_flux(model: Model, T: Array) -> Array:
    """-K dT/dz on the nz + 1 faces, in the diffusion approximation."""
    flux = -model.parameters.conductivity * model.mesh.along_z("gradient", T)
    for face, rows in ((0, T[:6]), (-1, T[:-7:-1])):
        out = kernels().conducted_out(*model.packed(1), face == -1, rows.reshape(6, -1).T)
        flux[face] = (out if face else -out).reshape(T.shape[1:])
    return flux
