!> The layout of a model's state. Its numbers, `model_t`, are defined in radtool/kernels/parameters.py.
module parameters
  use build_options, only: has_y
  use model_type, only: model_t, unpacked
  implicit none (type, external)
  private
  public :: model_t, unpacked, i_rho, i_e, i_u, i_w, i_v, i_along, fields, rows_in_y
  public :: wall_fixed, wall_radiating, wall_mirror, i_bottom, i_top, i_intensity, wall_maps
  public :: i_alpha, i_t, i_heating, i_p, i_tilted, i_deferred, light_fields

  !> state(i, j, :) holds density and internal energy per volume at the centre of cell i of level j,
  !> and u, v and w on its right, far and upper faces. A level runs through x first, then y.
  !> w is zero on the lid, so its last level holds w on the floor instead.
  integer, parameter :: i_rho = 1, i_e = 2, i_u = 3, i_w = 4, i_v = merge(5, i_u, has_y), fields = max(i_w, i_v)
  integer, parameter :: i_along(2) = [i_u, i_v]
  !> What matter and rays make of a state. The pressure is kept for a tabulated gas alone.
  integer, parameter :: i_alpha = 1, i_t = 2, i_heating = 3, i_p = 4, i_tilted = 5, i_deferred = 6, light_fields = 6
  !> The upward flux through both walls, and the vertical intensity that leaves the top.
  integer, parameter :: i_bottom = 1, i_top = 2, i_intensity = 3, wall_maps = 3
  !> A wall keeps its temperature, exchanges radiation with a black body, or lets no flux through.
  integer, parameter :: wall_fixed = 0, wall_radiating = 1, wall_mirror = 2

contains

  pure integer function rows_in_y(m)
    type(model_t), intent(in) :: m

    rows_in_y = merge(m%ny, 1, has_y)
  end function rows_in_y
end module parameters
