"""The coefficients of the implicit step: a five-stage W-method of third order, made for radtool.

They meet the eight order conditions that hold for any approximation of the Jacobian (Steihaug &
Wolfbrandt 1979), and are stiffly accurate and L-stable. The remaining freedom was spent, by least
squares, on small fourth-order errors and on stability where the Jacobian is wrong: for advection
that it omits, and for diffusion up to 1.6 times faster than it has.
"""

import numpy as np

STAGES = 5
GAMMA = 0.2514292201911906
ADVECTION_LIMIT = 3.4  # frequency times step


def _below_diagonal(rows: list[list[float]]) -> np.ndarray:
    return np.array([np.pad(row, (0, STAGES - len(row))) for row in [[0.0], *rows]])


# (1 - GAMMA dt L) k_i = dt F(y + sum_j ALPHA_ij k_j) + dt L sum_j<i GAMMAS_ij k_j
ALPHA = _below_diagonal(
    [
        [-0.15670039704803856],
        [0.9674931006691944, -0.5390661736371619],
        [0.5091110194927719, -0.3613906202946319, -0.19536181042749784],
        [1.3077592954504798, 0.10320548557266036, 0.9413188341838143, -1.3522836152069546],
    ]
)
GAMMAS = GAMMA * np.eye(STAGES) + _below_diagonal(
    [
        [0.10338687293835064],
        [-0.5330840962045341, 0.4511990800861492],
        [-1.0325337565958221, 0.8126828660188034, 0.49393670736526096],
        [-0.3939344820342046, -0.25011919097990537, -0.4693790585996061, 0.8620035114225255],
    ]
)
WEIGHTS = ALPHA[-1] + GAMMAS[-1]
# Less the weights of an L-stable solution of second order.
ERROR_WEIGHTS = np.array(
    [
        -0.5714380612174782,
        0.5974731604165013,
        0.07078505430454338,
        -0.1528368485195674,
        0.05601669501600119,
    ]
)

# The same in the variables K = GAMMAS k, which need no product with L. Row i of A makes the
# argument of stage i + 1, and its last row the result.
_INVERSE = np.linalg.inv(GAMMAS)
A = np.vstack([ALPHA[1:], WEIGHTS]) @ _INVERSE
C = np.tril(-_INVERSE, -1)
ESTIMATE = ERROR_WEIGHTS @ _INVERSE
