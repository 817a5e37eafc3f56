"""The constants of the gas that the closed forms share."""

from typing import NamedTuple

from radtool.case.keys import DEFAULTS
from radtool.case.values import did_you_mean
from radtool.errors import InputError
from radtool.matter import UNIVERSAL_GAS_CONSTANT
from radtool.theory.units import Values


class Constants(NamedTuple):
    """Numbers or arrays, named as in a case and with the same defaults."""

    gamma: Values = DEFAULTS["gas.gamma"]
    mu: Values = DEFAULTS["gas.mu"]
    gravity: Values = DEFAULTS["gas.gravity"]
    rho0: Values = DEFAULTS["gas.rho0"]
    sound_speed: Values = DEFAULTS["gas.sound_speed"]
    sigma_sb: Values = DEFAULTS["radiation.sigma_sb"]

    @property
    def gas_constant(self) -> Values:
        return UNIVERSAL_GAS_CONSTANT / self.mu

    @property
    def cp(self) -> Values:
        return self.gas_constant * self.gamma / (self.gamma - 1)

    @property
    def T_bot(self) -> Values:
        return self.sound_speed**2 / (self.gamma * self.gas_constant)


def check_names(constants: dict[str, Values]) -> None:
    for name in constants.keys() - Constants._fields:
        listed = f"; the constants are {', '.join(Constants._fields)}"
        raise InputError(
            f"unknown argument {name}{did_you_mean(name, Constants._fields) or listed}"
        )
