!> The numbers that define a model, and the layout of its state.
module parameters
  use build_options, only: wp
  implicit none (type, external)
  private
  public :: model_t, unpacked, model_size, i_rho, i_e, i_u, i_w, fields
  public :: wall_fixed, wall_radiating, wall_mirror, i_bottom, i_top

  !> state(i, j, :) holds density and internal energy per volume at the centre of cell (i, j), u on
  !> its right face and w on its upper face. The top row of w is the wall, and stays zero.
  integer, parameter :: i_rho = 1, i_e = 2, i_u = 3, i_w = 4, fields = 4
  integer, parameter :: i_bottom = 1, i_top = 2
  !> A wall keeps its temperature, exchanges radiation with a black body, or lets no flux through.
  integer, parameter :: wall_fixed = 0, wall_radiating = 1, wall_mirror = 2
  integer, parameter :: model_size = 20

  !> In the order of `Parameters` in radtool/solver/model.py.
  type :: model_t
    real(wp) :: gamma, gas_constant, gravity, rho0, t_bot, t_top
    !> The dynamic viscosity is kinematic*rho + dynamic.
    real(wp) :: kinematic, dynamic
    real(wp) :: kappa0, a, b, sigma
    !> Zero with rays.
    real(wp) :: conductivity
    !> Solid angle of each pair of opposite rays, D/3 included; zero for a pair that is not traced.
    real(wp) :: horizontal, vertical, diagonal
    real(wp) :: dx, dz
    integer :: wall(2)
  end type model_t

contains

  !> f2py passes no derived types.
  pure type(model_t) function unpacked(v)
    real(wp), intent(in) :: v(model_size)

    unpacked = model_t(v(1), v(2), v(3), v(4), v(5), v(6), v(7), v(8), v(9), v(10), v(11), v(12), &
                       v(13), v(14), v(15), v(16), v(17), v(18), nint(v(19:20)))
  end function unpacked
end module parameters
