"""What needs whole columns: NumPy arrays with z as their first axis.

`geometric` is that of `transfer.links`.
"""

import numpy as np

from radtool.derived.chunked import ladder
from radtool.solver.grid.mesh import Array, Mesh, at_boundary
from radtool.solver.physics.model import Model
from radtool.solver.physics.optical_depth import crossing, depths
from radtool.solver.physics.transfer import End, links, padded, solve_open, wall_link


def with_gaps(values: Array, *sources: Array) -> Array:
    """NaN wherever a source is: the kernels clip their arguments, and so lose a mask."""
    for source in sources:
        if np.isnan(source.min(initial=0)):
            values = np.where(np.isnan(source), np.nan, values)
    return values


def energy(model: Model, rho: Array, T: Array) -> Array:
    return with_gaps(model.medium.energy(rho, T), rho, T)


def derivative(mesh: Mesh, values: Array) -> Array:
    """d/dz on the centres: of sixth order inside, and of third at the walls."""
    on_faces = mesh.along_z("gradient", values)
    for rows in (on_faces, on_faces[::-1]):
        rows[0] = 3 * (rows[1] - rows[2]) + rows[3]
    return mesh.along_z("to_centres", on_faces)


def at_bottom(values: Array) -> Array:
    """Of a positive quantity, extrapolated in its logarithm."""
    return np.exp(at_boundary(np.log(values[:4])))[None]


def at_top(values: Array) -> Array:
    return at_boundary(values[::-1])[None]


def height_of_depth(model: Model, level: float, rho: Array, T: Array) -> Array:
    """Where τ = level, or NaN in a column that is thinner, or that lacks data down to there.

    The opacity is what costs, so it is found from the top down, and no deeper than is needed.
    """
    mesh, medium, cell = model.mesh, model.medium, np.empty(rho.shape)
    slab = max(mesh.nz // 8, 2)
    for top in range(mesh.nz, 0, -slab):
        rows = slice(lowest := max(top - slab, 0), top)
        e = energy(model, rho[rows], T[rows])
        alpha = with_gaps(medium.state(rho[rows], e).alpha, e)
        cell[rows] = (alpha.T * mesh.heights[rows]).T
        tau = depths(cell[lowest:], model.parameters.geometric_share)
        if not (tau[1] < level).any():
            break
    row, share = crossing(tau, level)
    return _height(mesh, lowest + row, share)


def optical_scalars(mesh: Mesh, geometric: float, cell: Array, rho: Array) -> Array:
    """The height and the density of τ = 1, and τ at the bottom."""
    tau, logs = depths(cell, geometric), np.log(rho)
    row, share = crossing(tau, 1.0)
    logs = padded(at_boundary(logs), logs, at_boundary(logs[::-1]))
    below, above = (np.take_along_axis(logs, index, axis=0) for index in (row, row + 1))
    rho_tau1 = np.exp(below + share * (above - below))
    return np.concatenate([_height(mesh, row, share), rho_tau1, tau[:1]])


def emergent(
    walls: tuple[End, End], geometric: float, mu: float, cell: Array, source: Array
) -> Array:
    """The intensity that leaves the top. `cell` is the vertical optical depth across each cell.

    The solver's difference equations give it at μ = 1. Their error grows as 1/μ² where the top cell
    turns thick, so they count by μ², and the exact integral of a piecewise linear S does the rest.
    """
    link = links(cell, wall_link(cell), wall_link(cell[::-1]), geometric)
    limb = source[-1] * (source[-1] / source[-2]) ** np.minimum(link[-1] / link[-2], 1)
    if not mu:
        return limb[None]
    q, flux = solve_open(*ladder(cell / mu, source, walls, geometric))
    if mu == 1:
        return 2 * flux[-1:]
    link /= mu
    # J + F on the bottom, whatever its kind.
    from_bottom = source[0] + q[0] + flux[0] * (link[0] + 1)
    nodes = padded(source[0] + (source[0] - source[1]) * link[0] / link[1], source, limb)
    dimmed = np.exp(-depths(cell, geometric) / mu)
    slopes = (nodes[:-1] - nodes[1:]) * -np.expm1(-link) / link
    integral = limb + (slopes * dimmed[1:]).sum(axis=0) + (from_bottom - nodes[0]) * dimmed[0]
    return (integral + mu**2 * (2 * flux[-1] - integral))[None]


def _height(mesh: Mesh, row: np.ndarray, share: Array) -> Array:
    heights = np.concatenate([[0.0], mesh.z, [mesh.nz * mesh.dz]])
    return heights[row] + share * (heights[row + 1] - heights[row])


def at_heights(values: Array, z: Array, heights: Array) -> Array:
    """Each column at its own height, linear between the levels; NaN where the height is."""
    index = np.interp(np.nan_to_num(heights), z, np.arange(z.size))[None]
    row = np.minimum(index.astype(int), z.size - 2)
    below, above = (np.take_along_axis(values, at, 0) for at in (row, row + 1))
    return np.where(np.isnan(heights), np.nan, below + (index - row) * (above - below))[0]
