"""The magnetic field of a start: with the case's mean, and with no divergence."""

from collections.abc import Iterable, Mapping

import numpy as np
from threadpoolctl import threadpool_limits

from radtool.case import Case
from radtool.fields import MAGNETIC
from radtool.ranks.team import ALONE, Team
from radtool.solver.grid.mesh import Array, Mesh
from radtool.solver.grid.state import State
from radtool.solver.physics.model import Model

_NEGLIGIBLE = 1e-3  # of the whole field: a structure that is weaker may be round-off


def is_magnetic(case: Case, start: Mapping[str, Array], team: Team = ALONE) -> bool:
    has_field = any(np.any(start.get(field.name, 0)) for field in MAGNETIC)
    return case.has_mean_field or any(team.gather(has_field))


def complete_field(state: State, model: Model) -> float:
    """Make the field solenoidal, and give it the case's mean.

    Returns the rms of what the projection removed, over that of the start's structure.
    """
    mesh, mean_field, given = model.mesh, model.case.magnetic.mean_field, state.magnetic()
    means = {
        field: np.average(mesh.split.level_means(B), weights=mesh.weights_on(field.place))
        for field, B in given.items()
    }
    structure = {field: B.astype(float) - means[field] for field, B in given.items()}
    size = _rms(mesh, structure.values()) + _NEGLIGIBLE * _rms(mesh, given.values())
    if size:
        with threadpool_limits(1, "blas"):  # whose rounding would depend on the cores at hand
            _project(mesh, *structure.values())
    removed = _rms(mesh, (given[field] - means[field] - structure[field] for field in given))
    for field, values in structure.items():
        wanted = mean_field.get(field.name)
        state[field.name][:] = values + (means[field] if wanted is None else wanted / field.scale)
    return removed / size if size else 0.0


def divergence(mesh: Mesh, Bx: Array, By: Array, Bz: Array) -> Array:
    """On the centres, of components on their faces, over (levels, own points)."""
    sideways = _slope(mesh, "x", Bx, -1) + _slope(mesh, "y", By, -1)
    return sideways + mesh.along_z("divergence", Bz)


def _project(mesh: Mesh, Bx: Array, By: Array, Bz: Array) -> None:
    """B −= ∇φ, with ∇²φ = ∇·B in the solver's stencils, and Bz on the boundaries as it is.

    The Laplacian is diagonal in Fourier modes sideways, and in its own eigenvectors along z.
    """
    Bz -= mesh.split.level_means(Bz)[:, None]
    if mesh.nx == 1:
        return
    root = np.sqrt(mesh.weights)[:, None]  # under the weights, the operator is symmetric
    upright = mesh.along_z("divergence", mesh.along_z("gradient", np.eye(mesh.nz)))
    eigenvalues, modes = np.linalg.eigh(root * upright / root.T)
    point = np.zeros((mesh.ny, mesh.nx))
    point[0, 0] = 1
    response = sum(
        mesh.along(axis, "difference", mesh.along(axis, "difference", point, 1), -1)
        for axis in "xy"
    )
    sideways = np.fft.rfft2(response).real

    def solved(levels: slice, source: Array) -> list[Array]:
        laplacian = eigenvalues[levels, None, None] + sideways
        laplacian[:, 0, 0] = np.inf  # the mean of each level is done
        waves = np.fft.rfft2(source.reshape(-1, *point.shape))
        return [np.fft.irfft2(waves / laplacian, point.shape)]

    for _ in range(2):  # the second pass removes the rounding of the first
        potential = divergence(mesh, Bx, By, Bz)
        _multiply_rows(mesh, (root * modes).T, potential)
        mesh.split.transform(solved, potential, into=[potential])
        _multiply_rows(mesh, modes / root, potential)
        Bx -= _slope(mesh, "x", potential, 1)
        By -= _slope(mesh, "y", potential, 1)
        Bz -= mesh.along_z("gradient", potential)


def _slope(mesh: Mesh, axis: str, values: Array, to: int) -> Array:
    return mesh.along_own(axis, "difference", values, to, np.empty(values.shape))


def _multiply_rows(mesh: Mesh, matrix: Array, values: Array) -> None:
    """Along z, in place. One row at a time, so that each is rounded alike on any rank."""
    for row in np.split(values, mesh.split.rows, axis=1):
        row[:] = matrix @ row.copy()


def _rms(mesh: Mesh, components: Iterable[Array]) -> float:
    squares = (mesh.split.level_means(np.square(B, dtype=float)).mean() for B in components)
    return float(np.sqrt(sum(squares)))
