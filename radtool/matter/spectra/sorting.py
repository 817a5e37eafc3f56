"""Sorts the wavelengths into a star's opacity bins (Nordlund 1982, A&A 107, 1).

A wavelength goes by the mean optical depth at which it turns opaque in the star's envelope, and by
its colour. With w its share of dB/dT, and f = 1/(1 + 2τ) the chance that its light escapes from the
depth τ = κp/g, a bin's opacity is

    κ = Σ w f κ / Σ w f.

That is a mean of κ in thin gas, as Planck's is, and of 1/κ at depth: Rosseland's. In between, the
cores of lines drop out as they saturate. Scattering counts only where light is trapped, since it
exchanges no heat (Collet et al. 2011, A&A 528, A32).
"""

from typing import Any

import numpy as np

from radtool.matter.envelope import Envelope
from radtool.matter.gas import Array
from radtool.matter.opacities import OpacityLaw
from radtool.matter.opacities.bins import Bins
from radtool.matter.saha import SahaGas
from radtool.matter.spectra.data import CREDIT, Spectra, at_states, grid, spectra_of
from radtool.matter.spectra.planck import planck_shares

# By the number of bins: where each range of log τ ends, from the strongest lines to the continuum,
# and at which wavelengths it is cut. Those are the Sun's, in nm, and go as 1/T_eff. They were
# chosen for the least error in the heating of five stars, against that of all wavelengths.
_DEEP = np.inf
_LAYOUTS: dict[int, dict[float, tuple[float, ...]]] = {
    2: {-1.5: (), _DEEP: ()},
    3: {-2: (), -0.5: (), _DEEP: ()},
    4: {-2.2: (), -0.6: (), _DEEP: (700,)},
    5: {-3: (), -1.5: (), -0.4: (), _DEEP: (700,)},
    6: {-3: (), -1.5: (), -0.4: (600,), _DEEP: (700,)},
    7: {-3: (), -1.5: (600,), -0.4: (600,), _DEEP: (700,)},
    8: {-3: (), -1.5: (600,), -0.4: (600,), _DEEP: (600, 1400)},
    9: {-3.5: (), -2.3: (), -1.3: (600,), -0.4: (600,), _DEEP: (600, 1400)},
    10: {-3.5: (), -2.3: (600,), -1.3: (600,), -0.4: (600,), _DEEP: (600, 1400)},
    11: {-3.5: (), -2.3: (600,), -1.3: (600,), -0.4: (400, 700), _DEEP: (600, 1400)},
    12: {-3.5: (), -2.3: (600,), -1.3: (600,), -0.4: (400, 700), _DEEP: (500, 800, 1400)},
}
_SOLAR_T_EFF = 5777.0
# Over these temperatures the bins are scaled to the gray law, since the lists lack the lines of hot
# gas.
_TO_GRAY = (9000.0, 12000.0)
_TRACE = 1e-12  # of every wavelength in every bin, so that none is empty


def sorted_bins(
    gas: SahaGas, gray: OpacityLaw, scale: float, envelope: Envelope, count: int, **about: Any
) -> Bins:
    """`scale` multiplies all opacities; it is left out of the result, as it is of a law."""
    spectra, intervals = spectra_of(gas), grid()
    log_kappa = spectra.with_lines()
    member = _membership(spectra, log_kappa + np.log(scale), envelope, count)
    member = (member + _TRACE) * intervals.step_widths
    rho, T = np.exp(spectra.log_rho)[:, None], np.exp(spectra.log_T)
    of_B, of_slope = planck_shares(intervals.edges, T)

    def summed(values: Array) -> Array:
        return np.tensordot(member, values * of_slope[:, None, None], 2)

    kappa, absorption = np.exp(log_kappa), np.exp(spectra.with_lines(scattering=False))
    escape = 1 / (1 + 2 * scale * kappa * gas.state(rho, T).p / envelope.gravity)
    mean = summed(escape * (kappa - escape * (kappa - absorption))) / summed(escape)
    lacking = gray.log_kappa(rho, T) + np.log(summed(1 / kappa).sum(axis=0))
    rise = np.interp(np.log(T), np.log(_TO_GRAY), (0, 1))
    log_mean = np.log(mean) + rise**2 * (3 - 2 * rise) * lacking
    axes = {"log_T": spectra.log_T, "log_rho": spectra.log_rho}
    description = f"{count} bins, sorted for this star from {CREDIT}"
    shares = member.sum(axis=2) @ of_B
    return Bins.of(gas, axes, log_mean.swapaxes(1, 2), shares, description=description, **about)


def _membership(spectra: Spectra, log_kappa: Array, envelope: Envelope, count: int) -> Array:
    """Over (bin, interval, step): whether that part of the spectrum belongs to that bin."""
    rho, T, p, tau = (getattr(envelope, name)[::-3] for name in ("rho", "T", "p", "tau"))
    kappa = np.exp(at_states(spectra, log_kappa, rho, T))
    above = np.concatenate([kappa[..., :1], kappa[..., :-1]], axis=-1)
    own_tau = np.cumsum((kappa + above) / 2 * np.diff(p, prepend=0) / envelope.gravity, axis=-1)
    depth = np.apply_along_axis(lambda own: np.interp(0, np.log(own), np.log10(tau)), -1, own_tau)
    colour = grid().centres[:, None] * envelope.T_eff / _SOLAR_T_EFF
    layout = _LAYOUTS[count]
    group = np.digitize(depth, list(layout))
    return np.array(
        [
            (group == number) & (np.digitize(colour, cuts) == part)
            for number, cuts in enumerate(layout.values())
            for part in range(len(cuts) + 1)
        ]
    )
