!> The equations of motion within a level of centres: the rates of rho, e, u and v. Each term is
!> written for x, and serves y with the other `axis`.
module horizontal
  use build_options, only: wp, axes, has_x, has_y
  use memory, only: prefetch
  use parameters, only: model_t, i_rho, i_e, i_ux, i_velocity
  use stencils, only: divergence, to_centres
  use tiles, only: tile_t, span_t, inner, widened, pitch, step_along, lo, hi
  use tile_stencils, only: slot, near_wall, along_z, z_difference, z_mean, side_difference, side_mean, &
                           side_upwind_bias, side_divergence
  use terms, only: sweep_t, update_t, x_axis, y_axis, updated, viscosity, normal_stress, limited_flux, face_density
  implicit none (type, external)
  private
  public :: rate_level

contains

  !> `heating`, `base` and `result` start at the tile's first point; the fields lie `stride` apart.
  pure subroutine rate_level(m, j, nz, t, s, heating, update, stride, base, result)
    type(model_t), intent(in) :: m
    integer, value :: j, nz, stride
    type(tile_t), intent(in) :: t
    type(sweep_t), intent(inout) :: s
    type(update_t), intent(in) :: update
    real(wp), intent(in) :: heating(t%nx*(t%rows - 1) + t%n), base(stride, m%fields)
    real(wp), intent(inout) :: result(stride, m%fields)
    type(span_t) :: r
    real(wp) :: per_dx, per_dy, per_dz, rate, binding
    integer :: i, k, x, y, at, axis
    logical :: near, viscous

    if (m%prefetches) then
      call prefetch(heating, t%n)
      call prefetch_update(i_rho)
      call prefetch_update(i_e)
    end if
    if (has_x) call transport(m, j, t, x_axis, s)
    if (has_y) call transport(m, j, t, y_axis, s)
    if (has_y) call level_shear(m, j, t, s)
    if (m%prefetches) call prefetch_update(i_ux)

    k = slot(j)
    near = near_wall(j, nz)
    viscous = m%viscous
    per_dx = 1/m%dx
    per_dy = 1/m%dy
    per_dz = m%per_dz(j)
    binding = m%binding_energy
    r = inner(t)
    if (near) call along_z(divergence, j, nz, r, s%mass_flux, s%closed(:, 1))
    if (near) call along_z(divergence, j, nz, r, s%energy_flux, s%closed(:, 2))
    if (near .and. viscous) call along_z(to_centres, j, nz, r, s%shear_heating, s%closed(:, 3))
    do y = 0, r%back
      !$omp simd private(i, at, rate)
      do x = 1, merge(t%n, 1, has_x)
        i = x + y*pitch
        at = x + y*t%nx
        rate = -side_divergence(s%mass_flux_x(:, x_axis), s%mass_flux_x(:, y_axis), i, per_dx, per_dy) &
               - per_dz*z_difference(s%mass_flux, i, j - 1, near, s%closed(:, 1))
        result(at, i_rho) = updated(update, base(at, i_rho), s%rho(i, k), rate)
        rate = (heating(at) + binding*rate) + stress(viscous, s%stress_zz(:, k), s%p(:, k), i)*s%dwdz(i, k)
        if (has_x) rate = rate + stress(viscous, s%stress_xx(:, x_axis), s%p(:, k), i)*s%dudx(i, x_axis)
        if (has_y) rate = rate + stress(viscous, s%stress_xx(:, y_axis), s%p(:, k), i)*s%dudx(i, y_axis)
        if (viscous) rate = rate + z_mean(s%shear_heating, i, j - 1, near, s%closed(:, 3))
        if (viscous .and. has_y) rate = rate + side_mean(s%half_way, i - pitch, pitch)
        rate = rate - per_dz*z_difference(s%energy_flux, i, j - 1, near, s%closed(:, 2)) &
               - side_divergence(s%energy_flux_x(:, x_axis), s%energy_flux_x(:, y_axis), i, per_dx, per_dy)
        result(at, i_e) = updated(update, base(at, i_e), s%e(i, k) + binding*s%rho(i, k), rate)
      end do
    end do

    if (m%side_flows == 0) result(1, i_ux) = 0
    if (has_x) call accelerate(m, j, nz, t, x_axis, s, update, stride, base, result)
    if (has_y) call accelerate(m, j, nz, t, y_axis, s, update, stride, base, result)
    if (m%side_flows == axes) return

    ! The flow along an axis of one point carries nothing, but its shear heats.
    if (has_x) call level_shear(m, j, t, s)
    if (has_x .and. viscous) result(:t%n, i_e) = result(:t%n, i_e) + update%of_rate*s%half_way(1:t%n)
    do axis = axes + 1, m%side_flows
      call transport(m, j, t, axis, s)
      call accelerate(m, j, nz, t, axis, s, update, stride, base, result)
    end do

  contains

    pure subroutine prefetch_update(field)
      integer, intent(in) :: field

      call prefetch(base(1, field), t%n)
      call prefetch(result(1, field), t%n)
    end subroutine prefetch_update
  end subroutine rate_level

  !> The normal stress at point i. Without viscosity it is not stored, since it is minus the pressure.
  pure real(wp) function stress(viscous, stored, p, i)
    logical, value :: viscous
    real(wp), intent(in) :: stored(lo:hi), p(lo:hi)
    integer, value :: i

    if (viscous) then
      stress = stored(i)
    else
      stress = -p(i)
    end if
  end function stress

  !> The fluxes of mass, energy and momentum along an axis.
  pure subroutine transport(m, j, t, axis, s)
    type(model_t), intent(in) :: m
    integer, value :: j, axis
    type(tile_t), intent(in) :: t
    type(sweep_t), intent(inout) :: s
    type(span_t) :: r
    real(wp) :: per_dx, per_dy, rho, u, across
    integer :: i, k, h, y, other
    logical :: viscous, bounded

    k = slot(j)
    h = step_along(axis)
    other = x_axis + y_axis - axis
    viscous = m%viscous
    bounded = m%capture_shocks
    per_dx = 1/merge(m%dx, m%dy, axis == 1)
    per_dy = 1/merge(m%dy, m%dx, axis == 1)
    r = widened(t, axis == 1, axis == 2)
    do y = r%front, r%back
      !$omp simd private(rho, u, across)
      do i = y*pitch + r%first, y*pitch + r%last
        s%dudx(i, axis) = per_dx*side_difference(s%u(:, k, axis), i - h, h)
        if (viscous) then
          across = s%dwdz(i, k)
          if (has_y) across = across &
                              + per_dy*side_difference(s%u(:, k, other), i - step_along(other), step_along(other))
          s%stress_xx(i, axis) = normal_stress(m, s%rho(i, k), s%p(i, k), s%dudx(i, axis), across)
        end if
        u = s%u(i, k, axis)
        rho = side_mean(s%rho(:, k), i, h)
        s%rho_x(i, axis) = face_density(rho, s%rho(i, k), s%rho(i + h, k), bounded)
        s%mass_flux_x(i, axis) = limited_flux(rho*u + abs(u)*side_upwind_bias(s%rho(:, k), i, h), &
                                              u, s%rho(i, k), s%rho(i + h, k), bounded)
        s%energy_flux_x(i, axis) = limited_flux(side_mean(s%e(:, k), i, h)*u, u, s%e(i, k), s%e(i + h, k), bounded)
      end do
      if (.not. m%conducts) cycle
      !$omp simd
      do i = y*pitch + r%first, y*pitch + r%last
        s%energy_flux_x(i, axis) = s%energy_flux_x(i, axis) - (m%conductivity*per_dx)*side_difference(s%t(:, k), i, h)
      end do
    end do
  end subroutine transport

  !> The shear between x and y, on the upright edges. `half_way` holds what is interpolated in x before y:
  !> first rho, and in the end the heating.
  pure subroutine level_shear(m, j, t, s)
    type(model_t), intent(in) :: m
    integer, value :: j
    type(tile_t), intent(in) :: t
    type(sweep_t), intent(inout) :: s
    integer, parameter :: in_y = step_along(y_axis)
    type(span_t) :: r
    real(wp) :: per_dx, per_dy, dudy, dvdx
    integer :: i, k, y
    logical :: viscous

    k = slot(j)
    viscous = m%viscous
    per_dx = 1/m%dx
    per_dy = 1/m%dy
    r = widened(t, .true., .true.)
    if (viscous) then
      do y = r%front - merge(2, 0, has_y), r%back + merge(3, 0, has_y)
        !$omp simd
        do i = y*pitch + r%first, y*pitch + r%last
          s%half_way(i) = side_mean(s%rho(:, k), i, 1)
        end do
      end do
    end if
    do y = r%front, r%back
      !$omp simd private(dudy, dvdx)
      do i = y*pitch + r%first, y*pitch + r%last
        dudy = per_dy*side_difference(s%u(:, k, x_axis), i, in_y)
        dvdx = per_dx*side_difference(s%u(:, k, y_axis), i, 1)
        s%v_dudy(i, x_axis) = side_mean(s%u(:, k, y_axis), i, 1)*dudy
        s%v_dudy(i, y_axis) = side_mean(s%u(:, k, x_axis), i, in_y)*dvdx
        if (viscous) then
          s%stress_xy(i) = viscosity(m, max(side_mean(s%half_way, i, in_y), 0.0_wp))*(dudy + dvdx)
          s%heating_xy(i) = s%stress_xy(i)*(dudy + dvdx)
        end if
      end do
    end do
    if (.not. viscous) return
    r = merge(widened(t, .false., .true.), inner(t), has_y)
    do y = r%front, r%back
      !$omp simd
      do i = y*pitch + r%first, y*pitch + r%last
        s%half_way(i) = side_mean(s%heating_xy, i - 1, 1)
      end do
    end do
  end subroutine level_shear

  !> The update of the velocity along an axis.
  pure subroutine accelerate(m, j, nz, t, axis, s, update, stride, base, result)
    type(model_t), intent(in) :: m
    integer, value :: j, nz, axis, stride
    type(tile_t), intent(in) :: t
    type(sweep_t), intent(inout) :: s
    type(update_t), intent(in) :: update
    real(wp), intent(in) :: base(stride, m%fields)
    real(wp), intent(inout) :: result(stride, m%fields)
    type(span_t) :: r
    real(wp) :: per_dx, per_dy, per_dz, rate
    integer :: i, k, h, across, x, y, f
    logical :: near, viscous, crossed

    k = slot(j)
    h = step_along(axis)
    f = i_velocity(axis)
    across = step_along(x_axis + y_axis - axis)
    crossed = has_y .or. across > 0
    near = near_wall(j, nz)
    viscous = m%viscous
    per_dx = 1/merge(m%dx, m%dy, axis == 1)
    per_dy = 1/merge(m%dy, m%dx, axis == 1)
    per_dz = m%per_dz(j)
    r = inner(t)
    if (near .and. viscous) call along_z(divergence, j, nz, r, s%stress_xz(:, :, axis), s%closed(:, 1))
    if (near) call along_z(to_centres, j, nz, r, s%w_dudz(:, :, axis), s%closed(:, 2))
    do y = 0, r%back
      !$omp simd private(i, rate)
      do x = 1, t%n
        i = x + y*pitch
        if (viscous) then
          rate = per_dx*side_difference(s%stress_xx(:, axis), i, h)
          rate = rate + per_dz*z_difference(s%stress_xz(:, :, axis), i, j - 1, near, s%closed(:, 1))
        else
          rate = -per_dx*side_difference(s%p(:, k), i, h)
        end if
        if (viscous .and. crossed) rate = rate + per_dy*side_difference(s%stress_xy, i - across, across)
        rate = rate/s%rho_x(i, axis) - s%u(i, k, axis)*side_mean(s%dudx(:, axis), i, h) &
               - z_mean(s%w_dudz(:, :, axis), i, j - 1, near, s%closed(:, 2))
        if (crossed) rate = rate - side_mean(s%v_dudy(:, axis), i - across, across)
        result(x + y*t%nx, f) = updated(update, base(x + y*t%nx, f), s%u(i, k, axis), rate)
      end do
    end do
  end subroutine accelerate
end module horizontal
