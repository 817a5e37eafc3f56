"""The keys of a case. docs/cases.md and `radtool cases NAME` are made from this file.

A key's type and its `Key` decide how its value is read and checked.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator
from pydantic.fields import FieldInfo

from radtool.case import values
from radtool.matter.opacities.bins import MOST_BINS

# These record how a case was made, and are no part of the model.
GIVEN, AS_LOADED = RECORD_KEYS = ("star.given", "star.as_loaded")

# Wide enough for any real use, and narrow enough that no derived quantity overflows.
_TINY, _HUGE = 1e-30, 1e30


@dataclass(frozen=True)
class Key:
    """What the manual says of a key, and the range of a number."""

    about: str
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    internal: bool = False  # radtool fills it in, and the manual does not list it
    takes_data: bool = False  # a Dataset may stand in place of the path

    def check(self, number: float) -> float:
        if self.low <= number <= self.high:
            return number
        if number <= 0 <= self.low:
            raise ValueError("must be positive" if self.low else "must be zero or positive")
        raise ValueError(f"must lie between {self.low:.10g} and {self.high:.10g}")


def declaration(field: FieldInfo) -> Key:
    key: Key = field.metadata[0]
    return key


def choices(field: FieldInfo) -> tuple[str, ...]:
    return get_args(field.annotation) if get_origin(field.annotation) is Literal else ()


def read_field(field: FieldInfo, value: Any) -> Any:
    """The value in the key's own type. Raises ValueError with the cause."""
    if words := choices(field):
        return values.to_choice(value, words)
    key, kinds = declaration(field), get_args(field.annotation) or (field.annotation,)
    if type(None) in kinds and values.is_unset(value):
        return None
    if bool in kinds:
        return values.to_switch(value)
    if key.takes_data:
        return values.to_source(value)
    if str in kinds:
        return str(value) if key.internal else values.to_path(value)
    return key.check(values.to_count(value) if int in kinds else values.to_number(value))


class Section(BaseModel):
    """One table of a case file."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @field_validator("*", mode="wrap")
    @classmethod
    def _read(cls, value: Any, check: Callable[[Any], Any], info: ValidationInfo) -> Any:
        value = read_field(cls.model_fields[str(info.field_name)], value)
        # Pydantic's own check would make a bare str of it.
        return value if isinstance(value, values.GivenData) else check(value)


class Star(Section):
    T_eff: Annotated[
        float | None,
        Key("effective temperature; it makes the case a star, and sets other keys", "K", 3e3, 1e4),
    ] = None
    log_g: Annotated[float, Key("log10 of the surface gravity in cm/s²", "", 0, 9)] = 4.44
    mixing_length: Annotated[
        float, Key("of the 1D envelope, which is also the start", "scale heights", 0.5, 5)
    ] = 1.8
    steer: Annotated[bool, Key("adjust the inflow until the run has T_eff")] = True
    given: Annotated[
        str | None, Key("the keys that a star may choose, but which were given", internal=True)
    ] = Field(default=None, repr=False)
    as_loaded: Annotated[
        str | None, Key("only in `to_dict`: the values, by which edits are seen", internal=True)
    ] = Field(default=None, repr=False)

    def __eq__(self, other: object) -> bool:
        """Equal values make equal cases, whether they were given or chosen."""
        return isinstance(other, Star) and self._physical == other._physical

    def __hash__(self) -> int:
        return hash(self._physical)

    @property
    def _physical(self) -> tuple[Any, ...]:
        return tuple(value for name, value in self if f"star.{name}" not in RECORD_KEYS)


class Gas(Section):
    eos: Annotated[
        Literal["ideal", "saha"], Key("constant gamma and mu, or ionization in Saha equilibrium")
    ] = "ideal"
    gamma: Annotated[float, Key("ratio of specific heats", "", 1.001, 10)] = 5 / 3
    mu: Annotated[float, Key("mean molecular weight", "g/mol", 1e-3, 1e3)] = 0.6
    helium: Annotated[float, Key("helium nuclei per hydrogen nucleus", "", 0, 1)] = 0.0851
    metallicity: Annotated[float, Key("[M/H]; it also chooses the opacity table", "", -6, 1)] = 0.0
    alpha: Annotated[float, Key("[alpha/Fe], in the gas and in its opacities", "", -1, 1)] = 0.0
    molecules: Annotated[bool, Key("H2 in the ionizing gas")] = False
    gravity: Annotated[float, Key("downward acceleration", "(km/s)²/Mm", 0, 1e15)] = 274.0
    rho0: Annotated[float, Key("bottom density of the isothermal start", "g/cm³", _TINY, _HUGE)] = (
        4e-4
    )
    sound_speed: Annotated[
        float, Key("sound speed at the bottom, which sets T_bot", "km/s", 1e-6, 1e6)
    ] = 30.0
    T_bot: Annotated[
        float | None, Key("temperature at the bottom, in place of sound_speed", "K", 1e-9, 1e15)
    ] = None
    viscosity: Annotated[float, Key("kinematic viscosity", "Mm km/s", 0, _HUGE)] = 1.8
    viscosity_law: Annotated[
        Literal["kinematic", "dynamic"],
        Key("which viscosity is constant; the dynamic one is viscosity * rho0"),
    ] = "kinematic"
    capture_shocks: Annotated[bool, Key("add dissipation on the scale of a cell")] = False


class Opacity(Section):
    law: Annotated[
        Literal["kramers", "hminus", "rosseland", "table"],
        Key("a power law, H- absorption, built-in Rosseland means, or your own table"),
    ] = "kramers"
    kappa0: Annotated[
        float, Key("kappa = kappa0 (rho/rho0)^a (T/T_bot)^b", "cm³/(g Mm)", _TINY, _HUGE)
    ] = 1e5
    a: Annotated[float, Key("exponent of the density", "", -10, 10)] = 1.0
    b: Annotated[float, Key("exponent of the temperature", "", -50, 50)] = 1.0
    table: Annotated[
        str | None, Key("a file of log kappa over log T and log R, or MURaM's bins")
    ] = None
    table_data: Annotated[
        str | None,
        Key("the table or the bins themselves, so that a store keeps them", internal=True),
    ] = Field(default=None, repr=False)
    own_iron: Annotated[
        bool, Key("rosseland has the gas's iron, not its Z; new cases choose it", internal=True)
    ] = False
    scale: Annotated[float, Key("multiplies any law", "", _TINY, _HUGE)] = 1.0


class Domain(Section):
    z_top: Annotated[
        float | None,
        Key("height of the top, 4 if unset; with diffusion it follows from calK", "Mm", 1e-9, 1e9),
    ] = None
    nz: Annotated[int, Key("points in z", "", 24, 131072)] = 512
    nx: Annotated[
        int,
        Key("points in x: 1 for 1D, else 8 or more; products of 2, 3, 5 are fastest", "", 1, 16384),
    ] = 1
    lx: Annotated[float, Key("width of the periodic box", "Mm", 1e-9, 1e9)] = 14.0
    ny: Annotated[int, Key("points in y: 1, or for 3D 8 or more", "", 1, 16384)] = 1
    ly: Annotated[float | None, Key("extent in y; if unset, lx", "Mm", 1e-9, 1e9)] = None
    stretch: Annotated[float, Key("tallest cell, at the bottom, over the shortest", "", 1, 1e4)] = (
        1.0
    )
    z_fine: Annotated[
        float | None,
        Key("height of the shortest cells, if those above are to be taller", "Mm", 1e-9, 1e9),
    ] = None
    floor: Annotated[
        Literal["closed", "open"],
        Key("the bottom boundary; an open one keeps its pressure, with inflow at rho0 and T_bot"),
    ] = "closed"
    sponge: Annotated[
        float, Key("thickness of the layer below the top that absorbs waves", "Mm", 0, 1e9)
    ] = 0.0


class Radiation(Section):
    method: Annotated[
        Literal["rays", "diffusion"], Key("transfer along rays, or a constant conductivity")
    ] = "rays"
    rays: Annotated[
        int | None, Key("2 in 1D, 4 or 8 in 2D, 6 in 3D; if unset, the fewest", "", 2, 8)
    ] = None
    angles: Annotated[int | None, Key("polar angles a hemisphere, in place of rays", "", 1, 16)] = (
        None
    )
    bins: Annotated[int, Key("opacity bins; 1 is gray", "", 1, MOST_BINS)] = 1
    once_a_step: Annotated[
        bool, Key("a step's stages may share one heating; new stars choose it", internal=True)
    ] = False
    geometric_depths: Annotated[
        bool, Key("rays take the geometric mean of two cells; new stars choose it", internal=True)
    ] = False
    bottom: Annotated[
        Literal["diffusion", "blackbody", "mirror"],
        Key("incoming intensity: the diffusion limit, S(T_bot) (rays only), or no net flux"),
    ] = "diffusion"
    top: Annotated[
        Literal["open", "fixed", "mirror"],
        Key("radiates freely, keeps the polytrope's T_top (diffusion only), or has no net flux"),
    ] = "open"
    sigma_sb: Annotated[
        float, Key("Stefan-Boltzmann constant", "g/cm³ (km/s)³/K⁴", 1e-50, _HUGE)
    ] = 5.67e-20
    dimension_factor: Annotated[bool, Key("weigh the rays by D/3 in D dimensions")] = True
    calK: Annotated[
        float | None,
        Key("static flux over sigma_sb T_bot⁴; give this or conductivity", "", _TINY, 1),
    ] = None
    conductivity: Annotated[
        float | None, Key("the constant K; give this or calK", "g/cm³ (km/s)³ Mm/K", _TINY, _HUGE)
    ] = None
    polytropic_index: Annotated[float, Key("n of the static layer", "", -0.999, 100)] = 1.0


def _mean_field(direction: str) -> Key:
    return Key(f"mean field {direction}; if unset, that of the start", "G", -1e12, 1e12)


class Magnetic(Section):
    Bx: Annotated[float | None, _mean_field("in x")] = None
    By: Annotated[float | None, _mean_field("in y")] = None
    Bz: Annotated[float | None, _mean_field("upward")] = None
    resistivity: Annotated[float, Key("magnetic diffusivity", "Mm km/s", 0, _HUGE)] = 0.0
    walls: Annotated[
        Literal["vertical", "conducting"],
        Key("the bottom and the top have no horizontal magnetic field, or no electric one"),
    ] = "vertical"
    alfven_limit: Annotated[
        float | None,
        Key("the Lorentz force is weakened to keep Alfven waves slower", "km/s", 1e-6, 1e6),
    ] = None

    @property
    def mean_field(self) -> dict[str, float]:
        """The components that are set."""
        return {name: value for name, value in self if name[0] == "B" and value is not None}


class Initial(Section):
    state: Annotated[
        Literal["isothermal", "equilibrium", "envelope", "snapshot"],
        Key("hydrostatic at T_bot, in radiative equilibrium too, a star's, or from initial.store"),
    ] = "isothermal"
    perturbation: Annotated[
        Literal["none", "mode", "noise", "wave"], Key("what is added to the temperature")
    ] = "none"
    amplitude: Annotated[float, Key("T'/T of the perturbation", "", 0, 0.9)] = 1e-3
    cells: Annotated[int, Key("wavelengths in x of a mode, or in z of a wave", "", 0, 65536)] = 2
    cells_y: Annotated[int, Key("wavelengths in y of a mode", "", 0, 65536)] = 0
    noise: Annotated[float, Key("T'/T of noise added on top of a mode", "", 0, 0.9)] = 0.0
    seed: Annotated[int, Key("seed of the noise", "", 0, 2**32 - 1)] = 0
    store: Annotated[
        str | None,
        Key("a run, an equilibrium, or any Zarr or netCDF with rho and T", takes_data=True),
    ] = None
    fit: Annotated[
        Literal["auto", "tile", "stretch"],
        Key("how it fills a wider box; auto tiles all but the runs of cases that are no star"),
    ] = "auto"
    time: Annotated[
        float | None, Key("time of that snapshot; if unset, the last", "ks", 0, _HUGE)
    ] = None


class Time(Section):
    end: Annotated[float, Key("time at which the run ends", "ks", _TINY, _HUGE)] = 60.0
    snapshot_every: Annotated[float, Key("time between snapshots", "ks", _TINY, _HUGE)] = 5.0
    series_every: Annotated[
        float, Key("time between records of the time series", "ks", _TINY, _HUGE)
    ] = 0.1
    scheme: Annotated[
        Literal["auto", "explicit", "implicit"], Key("time scheme; auto takes the cheaper")
    ] = "auto"
    tolerance: Annotated[float, Key("relative error per implicit step", "", 1e-12, 0.1)] = 1e-4
    dt: Annotated[
        float | None, Key("a fixed time step; if unset, the step adapts", "ks", _TINY, _HUGE)
    ] = None
    until_steady: Annotated[
        float | None, Key("stop once the relative change still to come is below this", "", 1e-15, 1)
    ] = None
    precision: Annotated[
        Literal["double", "single"], Key("of the solver in 2D and 3D; a column has double")
    ] = "double"
    snapshot_precision: Annotated[
        Literal["double", "single"], Key("of the stored snapshots; checkpoints are always exact")
    ] = "double"
