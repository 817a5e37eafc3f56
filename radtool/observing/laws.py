"""The laws of limb darkening, as batman and the other transit codes have them:

    quadratic   I(μ)/I(1) = 1 − u1 (1 − μ) − u2 (1 − μ)²
    power2                = 1 − c (1 − μ^alpha)
    nonlinear             = 1 − Σ ck (1 − μ^(k/2)), for k = 1 to 4 (Claret 2000)

They are fitted by least squares at points that are even in the radius, as a planet crosses them.
"""

import numpy as np
from numpy.typing import ArrayLike

from radtool.solver.grid.mesh import Array

LAWS = {"quadratic": ("u1", "u2"), "power2": ("c", "alpha"), "nonlinear": ("c1", "c2", "c3", "c4")}
_RADII = (np.arange(500) + 0.5) / 500
_EXPONENTS = (0.01, 3.0)


def between(mu: Array, wanted: ArrayLike) -> Array:
    """The matrix that takes values at `mu` to other angles, by a cubic spline in √μ."""
    from scipy.interpolate import CubicSpline

    return CubicSpline(np.sqrt(mu), np.eye(mu.size))(np.sqrt(np.maximum(wanted, mu[0]))).T


def disk_weights(mu: Array, power: int = 1) -> Array:
    """Those of the integral of f μ^power from μ = 0 to 1."""
    points = (np.arange(1000) + 0.5) / 1000
    return between(mu, points) @ points**power / points.size


def fitted(mu: Array, profiles: Array) -> dict[str, Array]:
    """For I(μ)/I(1) over (profile, μ): each law's coefficients over (profile, coefficient)."""
    from scipy.optimize import minimize_scalar

    points = np.sqrt(1 - _RADII**2)[:, None]
    darkening = 1 - profiles @ between(mu, points[:, 0])

    def power2(dark: Array) -> tuple[float, float]:
        def fit(exponent: float) -> tuple[float, float]:
            shape = 1 - points[:, 0] ** exponent
            c = shape @ dark / (shape @ shape)
            return c, float(np.sum((dark - c * shape) ** 2))

        best = minimize_scalar(lambda a: fit(a)[1], bounds=_EXPONENTS, options={"xatol": 1e-7}).x
        return fit(best)[0], best

    return {
        "quadratic": darkening @ np.linalg.pinv((1 - points) ** [1, 2]).T,
        "power2": np.reshape([power2(dark) for dark in darkening], (-1, 2)),
        "nonlinear": darkening @ np.linalg.pinv(1 - points ** [0.5, 1, 1.5, 2]).T,
    }


def law_profile(law: str, coefficients: Array, mu: Array) -> Array:
    if law == "power2":
        return 1 - coefficients[0] * (1 - mu ** coefficients[1])
    shapes = (
        (1 - mu[:, None]) ** [1, 2] if law == "quadratic" else 1 - mu[:, None] ** [0.5, 1, 1.5, 2]
    )
    return 1 - shapes @ coefficients


def h1_h2(mu: Array, profiles: Array) -> tuple[Array, Array]:
    """I(2/3)/I(1), and its further fall to μ = 1/3: what a transit measures best."""
    inner, outer = (profiles @ between(mu, [2 / 3, 1 / 3])).T
    return inner, inner - outer
