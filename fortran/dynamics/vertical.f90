!> The equations of motion along z: the fluxes through a level of faces, and the rate of w there.
module vertical
  use build_options, only: wp, axes, has_x, has_y
  use memory, only: prefetch
  use parameters, only: model_t
  use stencils, only: divergence, gradient, to_faces, closure_rows
  use tiles, only: tile_t, span_t, inner, widened, pitch, step_along, margin, lo, hi
  use tile_stencils, only: last_slot, slot, near_wall, along_z, z_difference, z_mean, z_upwind_bias, &
                           side_difference, side_mean, side_divergence, side_means
  use terms, only: sweep_t, update_t, x_axis, y_axis, updated, viscosity, normal_stress, limited_flux, face_density
  implicit none (type, external)
  private
  public :: centre_level, face_level

contains

  !> What face_level needs from the centres of level j.
  pure subroutine centre_level(m, j, nz, t, s)
    type(model_t), intent(in) :: m
    integer, value :: j, nz
    type(tile_t), intent(in) :: t
    type(sweep_t), intent(inout) :: s
    type(span_t) :: r
    real(wp) :: per_dx, per_dy, per_dz
    integer :: i, k, y
    logical :: near, viscous

    k = slot(j)
    near = near_wall(j, nz)
    viscous = m%viscous
    per_dx = 1/m%dx
    per_dy = 1/m%dy
    per_dz = m%per_dz(j)
    r = widened(t, viscous, viscous)
    if (near) call along_z(divergence, j, nz, r, s%w, s%closed(:, 1))
    do y = r%front, r%back
      !$omp simd
      do i = y*pitch + r%first, y*pitch + r%last
        s%dwdz(i, k) = per_dz*z_difference(s%w, i, j - 1, near, s%closed(:, 1))
        if (viscous) then
          s%stress_zz(i, k) = normal_stress(m, s%rho(i, k), s%p(i, k), s%dwdz(i, k), &
                                            side_divergence(s%u(:, k, x_axis), s%u(:, k, y_axis), i, per_dx, per_dy))
        end if
      end do
    end do
  end subroutine centre_level

  !> `base` and `result` start at the tile's first point.
  pure subroutine face_level(m, j, nz, t, s, update, base, result)
    type(model_t), intent(in) :: m
    integer, value :: j, nz
    type(tile_t), intent(in) :: t
    type(sweep_t), intent(inout) :: s
    type(update_t), intent(in) :: update
    real(wp), intent(in) :: base(t%nx*(t%rows - 1) + t%n)
    real(wp), intent(inout) :: result(t%nx*(t%rows - 1) + t%n)
    type(span_t) :: r
    real(wp) :: per_dx, per_dy, per_dz, force, rate
    integer :: i, k, x, y, axis
    logical :: near, viscous

    call transport(m, j, nz, t, s)
    if (has_y .and. m%viscous) call density_beyond(j, nz, t, s)
    if (m%prefetches) call prefetch(base, t%n)
    if (m%prefetches) call prefetch(result, t%n)
    if (has_x) call shear(m, j, nz, t, x_axis, s)
    if (has_y) call shear(m, j, nz, t, y_axis, s)

    k = slot(j)
    near = near_wall(j, nz)
    viscous = m%viscous
    per_dx = 1/m%dx
    per_dy = 1/m%dy
    per_dz = m%per_dz_face(j)
    r = inner(t)
    if (near .and. viscous) call along_z(gradient, j, nz, r, s%stress_zz, s%closed(:, 1))
    if (near .and. .not. viscous) call along_z(gradient, j, nz, r, s%p, s%closed(:, 1))
    if (near) call along_z(to_faces, j, nz, r, s%dwdz, s%closed(:, 2))
    do y = 0, r%back
      !$omp simd private(i, force, rate)
      do x = 1, merge(t%n, 1, has_x)
        i = x + y*pitch
        if (viscous) then
          force = per_dz*z_difference(s%stress_zz, i, j, near, s%closed(:, 1))
          force = force + side_divergence(s%stress_xz(:, k, x_axis), s%stress_xz(:, k, y_axis), i, per_dx, per_dy)
          s%shear_heating(i, k) = side_means(s%edge_heating(:, x_axis), s%edge_heating(:, y_axis), i)
        else
          force = -per_dz*z_difference(s%p, i, j, near, s%closed(:, 1))
        end if
        rate = force/s%rho_z(i) - m%gravity - s%w(i, k)*z_mean(s%dwdz, i, j, near, s%closed(:, 2)) &
               - side_means(s%u_dwdx(:, x_axis), s%u_dwdx(:, y_axis), i)
        result(x + y*t%nx) = updated(update, base(x + y*t%nx), s%w(i, k), rate)
      end do
    end do
    do axis = axes + 1, m%side_flows
      call shear(m, j, nz, t, axis, s)
      if (viscous) s%shear_heating(1:r%last, k) = s%shear_heating(1:r%last, k) + s%edge_heating(1:r%last, axis)
    end do
  end subroutine face_level

  !> The fluxes of mass and energy.
  pure subroutine transport(m, j, nz, t, s)
    type(model_t), intent(in) :: m
    integer, value :: j, nz
    type(tile_t), intent(in) :: t
    type(sweep_t), intent(inout) :: s
    type(span_t) :: r
    real(wp) :: rho, conductance
    integer :: i, k, above, y
    logical :: near, bounded

    k = slot(j)
    above = slot(j + 1)
    near = near_wall(j, nz)
    bounded = m%capture_shocks
    r = widened(t, .false., .false.)
    if (near) call along_z(to_faces, j, nz, r, s%rho, s%closed(:, 1))
    if (near) call along_z(to_faces, j, nz, r, s%e, s%closed(:, 2))
    do y = r%front, r%back
      !$omp simd private(rho)
      do i = y*pitch + r%first, y*pitch + r%last
        rho = z_mean(s%rho, i, j, near, s%closed(:, 1))
        s%rho_z(i) = face_density(rho, s%rho(i, k), s%rho(i, above), bounded)
        s%mass_flux(i, k) = limited_flux(rho*s%w(i, k) + abs(s%w(i, k))*z_upwind_bias(s%rho, i, j, near), &
                                         s%w(i, k), s%rho(i, k), s%rho(i, above), bounded)
        s%energy_flux(i, k) = limited_flux(z_mean(s%e, i, j, near, s%closed(:, 2))*s%w(i, k), &
                                           s%w(i, k), s%e(i, k), s%e(i, above), bounded)
      end do
    end do
    if (m%open_bottom .and. j >= 2 .and. j <= closure_rows) then
      call add_upwind_bias(r, j, s%w(:, k), s%rho, s%mass_flux(:, k))
      call add_upwind_bias(r, j, s%w(:, k), s%e, s%energy_flux(:, k))
    end if
    if (.not. m%conducts) return
    r = inner(t)
    conductance = m%conductivity/m%dz_face(j)
    if (near) call along_z(gradient, j, nz, r, s%t, s%closed(:, 1))
    do y = 0, r%back
      !$omp simd
      do i = y*pitch + 1, y*pitch + r%last
        s%energy_flux(i, k) = s%energy_flux(i, k) - conductance*z_difference(s%t, i, j, near, s%closed(:, 1))
      end do
    end do
  end subroutine transport

  !> A third-order upwind bias. An outflow through the bottom sends back a zigzag, which the
  !> centred stencils there would leave undamped.
  pure subroutine add_upwind_bias(r, j, w, q, flux)
    type(span_t), intent(in) :: r
    integer, value :: j
    real(wp), intent(in) :: w(lo:hi), q(lo:hi, 0:last_slot)
    real(wp), intent(inout) :: flux(lo:hi)
    integer :: i, y

    do y = r%front, r%back
      !$omp simd
      do i = y*pitch + r%first, y*pitch + r%last
        flux(i) = flux(i) + abs(w(i))*((q(i, j + 2) - q(i, j - 1)) - 3*(q(i, j + 1) - q(i, j)))*(1.0_wp/12)
      end do
    end do
  end subroutine add_upwind_bias

  !> The density on the faces, as far out as the viscosity on the edges needs it. In 2D the margin reaches that far.
  pure subroutine density_beyond(j, nz, t, s)
    integer, value :: j, nz
    type(tile_t), intent(in) :: t
    type(sweep_t), intent(inout) :: s
    type(span_t) :: r
    integer :: i, y
    logical :: near

    near = near_wall(j, nz)
    r = widened(t, .true., .true.)
    r = span_t(r%first - margin, r%last + margin, r%front - 2, r%back + 3)
    if (near) call along_z(to_faces, j, nz, r, s%rho, s%closed(:, 1))
    do y = r%front, r%back
      !$omp simd
      do i = y*pitch + r%first, y*pitch + r%last
        s%wide_rho(i) = max(z_mean(s%rho, i, j, near, s%closed(:, 1)), 0.0_wp)
      end do
    end do
  end subroutine density_beyond

  !> The shear between z and a horizontal axis, on the edges where their faces meet.
  pure subroutine shear(m, j, nz, t, axis, s)
    type(model_t), intent(in) :: m
    integer, value :: j, nz, axis
    type(tile_t), intent(in) :: t
    type(sweep_t), intent(inout) :: s
    type(span_t) :: r
    real(wp) :: per_dx, per_dz, dudz, dwdx, rho
    integer :: i, k, h, y
    logical :: near, viscous

    k = slot(j)
    h = step_along(axis)
    near = near_wall(j, nz)
    viscous = m%viscous
    per_dx = 1/merge(m%dx, m%dy, axis == 1)
    per_dz = m%per_dz_face(j)
    r = widened(t, axis == 1, axis == 2)
    if (near) call along_z(gradient, j, nz, r, s%u(:, :, axis), s%closed(:, 1))
    if (near) call along_z(to_faces, j, nz, r, s%u(:, :, axis), s%closed(:, 2))
    do y = r%front, r%back
      !$omp simd private(dudz, dwdx, rho)
      do i = y*pitch + r%first, y*pitch + r%last
        dudz = per_dz*z_difference(s%u(:, :, axis), i, j, near, s%closed(:, 1))
        dwdx = per_dx*side_difference(s%w(:, k), i, h)
        s%w_dudz(i, k, axis) = side_mean(s%w(:, k), i, h)*dudz
        s%u_dwdx(i, axis) = z_mean(s%u(:, :, axis), i, j, near, s%closed(:, 2))*dwdx
        if (viscous) then
          if (has_y) then
            rho = side_mean(s%wide_rho, i, h)
          else
            rho = side_mean(s%rho_z, i, h)
          end if
          s%stress_xz(i, k, axis) = viscosity(m, rho)*(dudz + dwdx)
          s%edge_heating(i, axis) = s%stress_xz(i, k, axis)*(dudz + dwdx)
        end if
      end do
    end do
  end subroutine shear
end module vertical
