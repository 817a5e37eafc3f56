"""All that Python and Fortran must agree on, but for the fields of a state.

The build makes the Fortran module `parameters` from this file and radtool/fields.py, so it imports
nothing of radtool. There a member of an enumeration is CLASS_MEMBER, and the entry of an indexed
tuple is at i_NAME.
"""

from enum import IntEnum
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

Value = TypeVar("Value", float, Array)

_NONE = np.zeros(0)
COLOURS = 16  # the wavelengths that emergent.f90 takes at once


class Wall(IntEnum):
    """What a boundary is to radiation."""

    FIXED = 0  # it keeps its temperature
    RADIATING = 1  # it exchanges radiation with a black body
    MIRROR = 2  # no flux crosses it


class Form(IntEnum):
    """Of the linearised equations."""

    COLUMN = 0  # k = 0, without ux
    STEP = 1  # for the step in 2D and 3D, with the slanted rays folded into the axes
    EXACT = 2  # the Jacobian
    STATIC = 3  # Newton's method for the equilibrium, with a displacement for uz


class Z(IntEnum):
    """The operators along z. The last three give values on the faces."""

    DIVERGENCE = 1
    TO_CENTRES = 2
    PAIRED_TO_CENTRES = 3
    GRADIENT = 4
    TO_FACES = 5
    PAIRED_TO_FACES = 6


class Errand(IntEnum):
    """What the kernels ask of Python in a box that is split over ranks; see ranks.f90."""

    SWAP = 1  # so many numbers with each neighbour
    GATHER = 2  # so many numbers of each row
    RAYS_ALONG_Y = 3  # which need whole levels


class BoundaryMaps(NamedTuple):
    """The upward energy fluxes, and with rays the vertical intensity that leaves the top."""

    flux_bottom: Array
    flux_top: Array
    intensity: Array


class FaceFluxes(NamedTuple):
    """What the equations transport upwards through the faces in z."""

    mass_flux: Array
    energy_flux: Array


class Minima(NamedTuple, Generic[Value]):
    """Of the whole mesh, or of each level."""

    least_rho: Value
    least_e: Value
    table_margin: Value  # negative outside the table of the matter


class Maxima(NamedTuple, Generic[Value]):
    """Likewise. The rates are those of the CFL conditions in cfl.f90."""

    greatest_uz: Value
    advection_rate: Value
    sound_speed_squared: Value
    alfven_speed_squared: Value  # as limited
    cooling_rate: Value
    total_rate_squared: Value  # with tabulated matter: all together, point by point
    euler_rate_squared: Value  # the same, if the step heats once


INDEXED = (BoundaryMaps, FaceFluxes, Minima, Maxima)


class Workspace(NamedTuple):
    """`workspace_t`: what a stage makes of a state, on the cell centres."""

    temperature: Array
    pressure: Array  # of tabulated matter alone
    absorption: Array  # kappa rho
    heating: Array  # by radiation, per volume
    ray_excess: Array  # the weighted J - S of one tilted pair, on its rays
    deferred_heating: Array  # see explicit.f90
    alfven_pressure: Array  # rho times the square of the limited Alfvén speed
    bin_absorption: Array  # of two bins at a time, one above the other
    bin_temperature: Array  # see bins.f90


# How many times the mesh each of these takes.
WORK_DEPTHS = {name: 1 + name.startswith("bin_") for name in Workspace._fields}


class Parameters(NamedTuple):
    """`model_t`. Its arrays count from 0; in a profile on the centres, entry 0 is a filler."""

    # The ideal gas, unless the gas is `tabulated`.
    gamma: float
    gas_constant: float
    tabulated: bool
    # kappa0 (rho/rho0)^a (T/t0)^b, or else kappa0 times what the table holds.
    power_law: bool
    kappa0: float
    a: float
    b: float
    rho0: float
    t0: float
    # The table's even grid in ln rho and in ln(e/rho), and its groups of four quantities.
    log_rho0: float = 0.0
    log_rho_step: float = 0.0
    rho_nodes: int = 0
    log_e0: float = 0.0
    log_e_step: float = 0.0
    e_nodes: int = 0
    table_groups: int = 0
    bins: int = 1  # of the opacity
    binding_energy: float = 0.0  # per mass, of the gas as neutral atoms at rest

    # The rest is of no concern to the routines for matter alone.
    gravity: float = 0.0
    # The dynamic viscosity is kinematic*rho + dynamic.
    viscous: bool = False
    kinematic: float = 0.0
    dynamic: float = 0.0
    capture_shocks: bool = False

    fields: int = 0  # of a state
    # Its horizontal velocities. With a magnetic field, gas also moves along the axes of one point.
    side_flows: int = 0
    magnetic: bool = False
    resistivity: float = 0.0
    conducting_walls: bool = False  # or else the field is vertical on them
    per_alfven_limit: float = 0.0

    dx: float = 0.0
    dy: float = 0.0
    ny: int = 0  # with both halos
    z: Array = _NONE
    dz: Array = _NONE
    dz_face: Array = _NONE
    per_dz: Array = _NONE  # the inverses, since a column would wait for each division
    per_dz_face: Array = _NONE
    prefetches: bool = False  # see memory.f90
    # Of a box that is split over ranks. The last three are in digits; see ranks.f90.
    halo: int = 0
    rank: int = 0
    first_rows: Array = _NONE  # of each rank, and the end of the last
    callback: Array = _NONE
    mail: Array = _NONE
    mail_size: Array = _NONE

    # Radiation either diffuses with a constant conductivity, or has rays.
    conducts: bool = False
    conductivity: float = 0.0
    has_rays: bool = False
    sigma: float = 0.0
    bottom: int = Wall.FIXED
    top: int = Wall.FIXED
    t_bottom: float = 0.0
    bin_t_bottom: Array = _NONE
    t_top: float = 0.0
    # Solid angles are those of a pair of opposite rays, D/3 included.
    horizontal: float = 0.0  # of the pair along x, and of that along y
    # The pairs that rise, the vertical one first: path, and run in x and y, per height.
    ray_weight: Array = _NONE
    ray_secant: Array = _NONE
    ray_slope_x: Array = _NONE
    ray_slope_y: Array = _NONE
    tilted: bool = False  # they pass between the mesh points
    geometric_share: float = 0.0  # see `link_depth` in rays.f90
    defers_heating: bool = False  # see explicit.f90
    heats_once: bool = False  # likewise

    # What flows in through an open bottom, and the pressure there.
    open_bottom: bool = False
    inflow_rho: float = 0.0
    inflow_e: float = 0.0
    inflow_p: float = 0.0
    inflow_gamma: float = 0.0  # Γ₁
    mean_field_pressure: float = 0.0  # which the gas below the bottom has besides
    # The rates at which the flow of each level, and the horizontal mean flow, are damped.
    damps: bool = False
    sponge: Array = _NONE
    mean_damping: float = 0.0
    # Lower limits on the density at the top, and on the energy per mass.
    has_floors: bool = False
    energy_floor: Array = _NONE  # one value, or one at each of the table's densities

    def packed(self) -> Array:
        """As one vector, with the length of each array in its place and the arrays at the end."""
        numbers = [len(value) if isinstance(value, np.ndarray) else value for value in self]
        arrays = [value for value in self if isinstance(value, np.ndarray)]
        return np.concatenate([numbers, *arrays], dtype=float)
