"""What the tests and the long checks of light in colour share."""

import numpy as np

from radtool.derived.band import Band
from radtool.derived.layout import Layout
from radtool.matter.spectra.data import at_states, grid, spectra_of
from radtool.matter.spectra.planck import planck_shares
from radtool.solver.physics.transfer import End

SIGMA_OVER_PI = 5.670374e-5 / np.pi


def write_muram_table(path, kappas, shares, with_500=True):
    """`kappas(T, p)` and `shares(T)` give a list for the bins, in cgs."""
    log_T, log_p = np.linspace(3.3, 5.3, 41), np.linspace(-4, 9, 27)
    T, p = np.meshgrid(10**log_T, 10**log_p, indexing="ij")
    kappa = np.log([each + 0 * T for each in kappas(T, p)])
    B = np.log([share * SIGMA_OVER_PI * T[:, 0] ** 4 for share in shares(T[:, 0])])
    header = np.array([with_500, log_T.size, log_p.size, len(kappa), 0, 0, 0, 0], "<i4")
    values = [np.zeros(T.size + len(T))] * with_500 + [kappa, B]
    parts = [header, log_T, log_p, *(each.astype("<f4") for each in values)]
    path.write_bytes(b"".join(part.tobytes() for part in parts))
    return path


def heating_of_all_wavelengths(frame):
    """The run's own rays, once for each step of each interval: three thousand solutions."""
    fields = Layout(frame).fields()
    spectra, intervals = spectra_of(fields.case.equation_of_state), grid()
    rho, T, log_kappa = fields.rho.ravel(), fields.T.ravel(), spectra.with_lines()
    shares = planck_shares(intervals.edges, T)[0]
    alphas = np.concatenate(
        [
            np.exp(at_states(spectra, log_kappa, rho[part], T[part]), dtype="f4")
            for part in np.array_split(np.arange(T.size), T.size // 2000 + 1)
        ],
        axis=-1,
    )
    total = 0
    for share, steps in zip(shares, alphas, strict=True):
        glow = (T * share**0.25).reshape(fields.T.shape)
        for width, kappa in zip(intervals.step_widths, steps, strict=True):
            band = Band(fields, (kappa * rho).reshape(glow.shape), glow)
            bottom, top = band.walls
            band.walls = End(bottom.wall, float(band.S[0].mean())), top
            total = total + width * band.heating
    return total
