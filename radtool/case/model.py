"""A case: its sections, and the quantities that follow from them."""

import json
import math
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from radtool.case import materials
from radtool.case.sections import Domain, Gas, Initial, Magnetic, Opacity, Radiation, Star, Time
from radtool.errors import InputError
from radtool.matter import UNIVERSAL_GAS_CONSTANT, isothermal
from radtool.matter.gas import Gas as EquationOfState
from radtool.matter.medium import Medium

DEFAULT_Z_TOP = 4.0


class Case(BaseModel):
    """A complete and checked description of a model, in the paper's units. Made by `load_case`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    star: Star = Star()
    gas: Gas
    opacity: Opacity
    domain: Domain
    radiation: Radiation
    magnetic: Magnetic = Magnetic()
    initial: Initial
    time: Time

    def to_dict(self) -> dict[str, dict[str, Any]]:
        """Every key by section, fit for JSON. `load_case` turns it back into an equal case.

        If a value is edited first, what was chosen from it follows.
        """
        sections = self.model_dump()
        loaded = {
            f"{section}.{name}": value
            for section, keys in self.model_dump(exclude_defaults=True).items()
            for name, value in keys.items()
            if name not in ("given", "table_data")
        }
        sections["star"]["as_loaded"] = json.dumps(loaded, separators=(",", ":"))
        return sections

    @property
    def equation_of_state(self) -> EquationOfState:
        return materials.gas_of(self.gas)

    @property
    def medium(self) -> Medium:
        """The gas and its opacity, as the solver sees them."""
        return materials.medium_of(self)

    @property
    def gas_constant(self) -> float:
        """R/mu, in (km/s)²/K (ideal gas only)."""
        if self.gas.eos != "ideal":
            raise InputError(
                f'gas.eos = "{self.gas.eos}" has no constant R/mu, c_v or c_p, and no polytrope. '
                'They belong to gas.eos = "ideal".'
            )
        return UNIVERSAL_GAS_CONSTANT / self.gas.mu

    @property
    def cv(self) -> float:
        return self.gas_constant / (self.gas.gamma - 1)

    @property
    def cp(self) -> float:
        return self.gas.gamma * self.cv

    @property
    def T_bot(self) -> float:
        """Without gas.T_bot, that of the ideal gas with gas.sound_speed."""
        gas = self.gas
        return gas.T_bot or gas.sound_speed**2 / (gas.gamma * (UNIVERSAL_GAS_CONSTANT / gas.mu))

    @property
    def sound_speed(self) -> float:
        """At gas.rho0 and T_bot."""
        if self.gas.eos == "ideal" and self.gas.T_bot is None:
            return self.gas.sound_speed
        return isothermal.sound_speed(self.equation_of_state, self.gas.rho0, self.T_bot)

    @property
    def ndim(self) -> int:
        return 1 + (self.domain.nx > 1) + (self.domain.ny > 1)

    @property
    def dtype(self) -> type[np.floating]:
        """That of the solver's arrays."""
        return np.float32 if self.time.precision == "single" and self.ndim > 1 else np.float64

    @property
    def scheme(self) -> str:
        """An open bottom and opacity bins allow only explicit steps."""
        is_explicit = self.domain.floor == "open" or self.radiation.bins > 1
        return "explicit" if is_explicit else self.time.scheme

    @property
    def is_star(self) -> bool:
        return self.star.T_eff is not None

    @property
    def has_mean_field(self) -> bool:
        """Without one, a run is magnetic only if its start is."""
        return any(self.magnetic.mean_field.values())

    @property
    def ly(self) -> float:
        return self.domain.ly or self.domain.lx

    @property
    def rays(self) -> int:
        """The number of rays: none in the diffusion approximation."""
        if self.radiation.method == "diffusion":
            return 0
        if angles := self.radiation.angles:
            return 2 + 8 * max(angles - 1, 1) ** 2
        return self.radiation.rays or 2 * self.ndim

    @property
    def z_top(self) -> float:
        """The height of the domain, which for diffusion is the polytrope's depth d."""
        if self.radiation.method == "diffusion":
            return (self.T_bot - self.T_top_polytrope) / self._lapse_rate
        return self.domain.z_top or DEFAULT_Z_TOP

    @property
    def column_mass(self) -> float:
        """The mass per area of the isothermal start, in g/cm³ Mm."""
        bottom = self.equation_of_state, self.gas.rho0, self.T_bot
        return isothermal.column_mass(*bottom, self.gas.gravity, self.z_top)

    @property
    def calK(self) -> float:
        """The static flux over sigma T_bot⁴ (diffusion only)."""
        return self.radiation.calK or self.conductivity * self._lapse_rate / self._blackbody_flux

    @property
    def conductivity(self) -> float:
        """The constant conductivity K0 (diffusion only)."""
        if self.radiation.calK is not None:
            return self.radiation.calK * self._blackbody_flux / self._lapse_rate
        if self.radiation.conductivity is None:
            raise ValueError("only the diffusion method has a constant conductivity")
        return self.radiation.conductivity

    @property
    def T_top_polytrope(self) -> float:
        """The temperature at which the top radiates the static flux (diffusion only)."""
        return math.pow(self.calK, 0.25) * self.T_bot

    @property
    def _lapse_rate(self) -> float:
        return self.gas.gravity / (self.gas_constant * (self.radiation.polytropic_index + 1))

    @property
    def _blackbody_flux(self) -> float:
        return self.radiation.sigma_sb * self.T_bot**4
