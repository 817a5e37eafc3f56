"""Print the Fortran module `parameters`, from radtool's fields.py and kernels/parameters.py."""

import re
import runpy
import sys
from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import Any

TEMPLATE = """\
module parameters
  use build_options, only: wp, axes
  implicit none (type, external)

  !> state(i, j, f) is field f in cell i of level j = 1..nz, or on its right, far or upper face.
  !> Level 0 holds the faces of the bottom. A run has the first m%fields of them: with a magnetic
  !> field all, and else the `gas_fields`.
  integer, parameter :: least_ndim(*) = [{least_ndim}], gas_fields = count(least_ndim <= axes + 1)
  !> Across which axis a field's faces lie; 0 for the centres.
  integer, parameter :: face_axis(*) = [{face_axis}]
  logical, parameter :: zero_on_boundary(*) = [{zero_on_boundary}]
  integer, parameter :: i_velocity(3) = [{velocity}], i_magnetic(3) = [{magnetic}]
{constants}

  type :: model_t
{components}
    real(wp), pointer, contiguous :: table(:)
  end type model_t

  type :: workspace_t
    real(wp), pointer, contiguous, dimension(:, :) :: {workspace}
  end type workspace_t

contains

  ! f2py passes no derived types. These results point into their arguments.
  type(model_t) function unpacked(v, table) result(m)
    real(wp), intent(in), target :: v(*), table(*)
    integer :: at

    at = {count}
{assignments}
    m%table => table(1:4*m%rho_nodes*m%e_nodes*m%table_groups)
  end function unpacked

  type(workspace_t) function workspace(n, nz, pool) result(work)
    integer, intent(in) :: n, nz
    real(wp), intent(inout), target :: pool(n, *)

{associations}
  end function workspace
end module parameters"""

SCALARS = {
    float: ("real(wp)", "v({})"),
    int: ("integer", "nint(v({}))"),
    bool: ("logical", "v({}) > 0"),
}


def constants(fields: Any, declared: dict[str, Any]) -> Iterator[tuple[str, int]]:
    yield from ((f"i_{field.name}", place) for place, field in enumerate(fields, start=1))
    yield "colours", declared["COLOURS"]
    for indexed in declared["INDEXED"]:
        yield re.sub(r"\B([A-Z])", r"_\1", indexed.__name__).lower(), len(indexed._fields)
        yield from ((f"i_{name}", place) for place, name in enumerate(indexed._fields, start=1))
    for name, value in declared.items():
        if isinstance(value, type) and issubclass(value, IntEnum):
            yield from ((f"{name}_{member.name}".lower(), member.value) for member in value)


def model_parts(annotations: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Each component's declaration, and the statement that unpacks it."""
    for place, (name, kind) in enumerate(annotations.items(), start=1):
        if kind in SCALARS:
            declaration, value = SCALARS[kind]
            yield f"{declaration} :: {name}", f"m%{name} = {value.format(place)}"
        else:
            pointing = f"m%{name}(0:) => v(at + 1:at + nint(v({place})))"
            yield (
                f"real(wp), pointer, contiguous :: {name}(:)",
                f"{pointing}; at = at + size(m%{name})",
            )


def work_arrays(depths: dict[str, int]) -> Iterator[str]:
    first = 0
    for name, depth in depths.items():
        yield f"work%{name} => pool(:, {first}*nz + 1:{first + depth}*nz)"
        first += depth


def listed(values: Iterable[Any]) -> str:
    return ", &\n    ".join(map(str, values))


def lines(statements: Iterable[str]) -> str:
    return "\n".join(f"    {statement}" for statement in statements)


state, declared = map(runpy.run_path, sys.argv[1:])
fields, work = state["FIELDS"], declared["WORK_DEPTHS"]
components, assignments = zip(*model_parts(declared["Parameters"].__annotations__), strict=True)
print(
    TEMPLATE.format(
        least_ndim=listed(field.least_ndim for field in fields),
        face_axis=listed("xyz".find(field.place) + 1 for field in fields),
        zero_on_boundary=listed(f".{field.boundary == 'zero'}." for field in fields),
        velocity=listed(fields.index(field) + 1 for field in state["VELOCITY"]),
        magnetic=listed(fields.index(field) + 1 for field in state["MAGNETIC"]),
        constants=lines(f"integer, parameter :: {n} = {v}" for n, v in constants(fields, declared)),
        components=lines(components),
        workspace=listed(work),
        count=len(components),
        assignments=lines(assignments),
        associations=lines(work_arrays(work)),
    )
)
