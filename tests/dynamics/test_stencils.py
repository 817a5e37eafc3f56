"""The stencils in z: exactness, summation by parts, and order."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from radtool.solver import Mesh


def unit_mesh(nz):
    mesh = Mesh(1, nz, 1.0, 1 / nz)
    return mesh, mesh.z, np.linspace(0, 1, nz + 1)


@pytest.mark.parametrize("degree", range(4))
def test_exact_for_cubics_up_to_the_walls(degree):
    mesh, centres, faces = unit_mesh(24)
    f = np.polynomial.Polynomial([0.3, 1]) ** degree
    exact = {"abs": 1e-12}
    assert mesh.along_z("divergence", f(faces)) == pytest.approx(f.deriv()(centres), **exact)
    assert mesh.along_z("to_centres", f(faces)) == pytest.approx(f(centres), **exact)
    inner = faces[1:-1]
    assert mesh.along_z("gradient", f(centres))[1:-1] == pytest.approx(f.deriv()(inner), **exact)
    assert mesh.along_z("to_faces", f(centres))[1:-1] == pytest.approx(f(inner), **exact)
    integral = f.integ()(1) - f.integ()(0)
    assert mesh.weights @ f(centres) == pytest.approx(integral, **exact)
    assert mesh.face_weights @ f(faces) == pytest.approx(integral, **exact)


@given(nz=st.integers(24, 80), seed=st.integers(0, 1000))
def test_divergence_and_gradient_sum_by_parts(nz, seed):
    mesh, _, _ = unit_mesh(nz)
    rng = np.random.default_rng(seed)
    f, flux = rng.normal(size=nz), np.pad(rng.normal(size=nz - 1), 1)
    divergence = mesh.along_z("divergence", flux)
    assert mesh.weights @ divergence == pytest.approx(0, abs=1e-13)
    assert mesh.weights @ (f * divergence) == pytest.approx(
        -mesh.face_weights @ (flux * mesh.along_z("gradient", f)), abs=1e-12
    )
