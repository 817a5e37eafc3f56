!> The equations of motion on one row of a strip, with the heating by rays as an input.
!>
!>   d rho/dt = -div(rho u)
!>   d e/dt   = -div(e u - K grad T) + stress : grad u + heating
!>   d u/dt   = -u.grad u + div(stress)/rho + g,       stress = 2 mu S - p
!>
!> rho is interpolated with a seventh-order upwind bias: where the gas is transparent, nothing else
!> would smooth a front of entropy.
module fluxes
  use build_options, only: wp, lanes, planar
  use parameters, only: model_t, i_rho, i_e, i_u, i_bottom, i_top
  use gas, only: pressure
  use conduction, only: wall_conduction
  use stencils, only: divergence, gradient, to_faces, to_centres, closure_rows, wall_extrapolation
  use row_stencils, only: margin, lo, hi, last_slot, slot, near_wall, along_z, x_difference, x_mean, x_roughness, &
                          z_difference, z_mean, z_roughness
  implicit none (type, external)
  private
  public :: strip_t, update_t, padded, centre_row, wall_row, face_row, rate_row

  !> What is stored is of_base*base + of_change*(state - base) + of_rate*rate: by default the rate.
  type :: update_t
    real(wp) :: of_base = 0, of_change = 0, of_rate = 1
  end type update_t

  type :: strip_t
    real(wp), dimension(lo:hi, 0:last_slot) :: rho, e, u, w, t
    !> On centres.
    real(wp), dimension(lo:hi, 0:last_slot) :: dwdz, stress_zz
    !> On the faces in z, or on the corners to their right.
    real(wp), dimension(lo:hi, 0:last_slot) :: mass_flux, energy_flux, stress_xz, w_dudz, shear_heating
    real(wp) :: scratch(lo:hi, 5), closed(lo:hi, 5)
  end type strip_t

contains

  !> n columns rounded up to whole vectors, in a form that tells the compiler there is no remainder.
  pure integer function padded(n)
    integer, value :: n

    padded = merge((n + lanes - 1)/lanes*lanes, 1, planar)
  end function padded

  pure real(wp) function updated(update, base, now, rate)
    type(update_t), intent(in) :: update
    real(wp), value :: base, now, rate

    updated = update%of_base*base + (update%of_change*(now - base) + update%of_rate*rate)
  end function updated

  pure real(wp) function viscosity(m, rho)
    type(model_t), intent(in) :: m
    real(wp), value :: rho

    viscosity = m%kinematic*rho + m%dynamic
  end function viscosity

  !> The normal stress along one axis, from the stretching along it and across it.
  pure real(wp) function normal_stress(m, rho, e, along, across)
    type(model_t), intent(in) :: m
    real(wp), value :: rho, e, along, across

    normal_stress = viscosity(m, rho)*((4.0_wp/3)*along - (2.0_wp/3)*across) - pressure(m, rho, e)
  end function normal_stress

  !> What face_row needs from centre row j; here and below, the strip has n columns.
  pure subroutine centre_row(m, j, nz, n, s)
    type(model_t), intent(in) :: m
    integer, value :: j, nz, n
    type(strip_t), intent(inout) :: s
    real(wp) :: per_dx, per_dz
    integer :: i, k
    logical :: near

    k = slot(j)
    near = near_wall(j, nz)
    per_dx = 1/m%dx
    per_dz = 1/m%dz
    if (near) call along_z(divergence, j, nz, 1 - margin, padded(n) + margin, s%w, s%closed(:, 1))
    !$omp simd
    do i = 1 - margin, padded(n) + margin
      s%dwdz(i, k) = per_dz*z_difference(s%w, i, j - 1, near, s%closed(:, 1))
      s%stress_zz(i, k) = normal_stress(m, s%rho(i, k), s%e(i, k), s%dwdz(i, k), per_dx*x_difference(s%u(:, k), i - 1))
    end do
  end subroutine centre_row

  !> No mass crosses a wall and it bears no shear; only conduction does.
  pure subroutine wall_row(m, j, nz, n, s)
    type(model_t), intent(in) :: m
    integer, value :: j, nz, n
    type(strip_t), intent(inout) :: s
    integer :: k

    s%mass_flux(:, slot(j)) = 0
    s%energy_flux(:, slot(j)) = 0
    s%stress_xz(:, slot(j)) = 0
    s%w_dudz(:, slot(j)) = 0
    s%shear_heating(:, slot(j)) = 0
    if (m%conductivity <= 0) return
    associate (inner => s%closed(1:padded(n), 1), flux => s%energy_flux(1:padded(n), slot(j)))
      inner = 0
      do k = 1, closure_rows
        inner = inner + wall_extrapolation(k)*s%t(1:padded(n), slot(merge(k, nz + 1 - k, j == 0)))
      end do
      call wall_conduction(m, merge(i_bottom, i_top, j == 0), padded(n), inner, flux, s%closed(1:padded(n), 2))
      if (j == 0) flux = -flux
    end associate
  end subroutine wall_row

  !> The fluxes through face row j, and the update of w there.
  pure subroutine face_row(m, j, nz, n, s, update, base, result)
    type(model_t), intent(in) :: m
    integer, value :: j, nz, n
    type(strip_t), intent(inout) :: s
    type(update_t), intent(in) :: update
    real(wp), intent(in) :: base(n)
    real(wp), intent(out) :: result(n)
    integer, parameter :: rho = 1, u_dwdx = 2, heating = 3
    real(wp) :: per_dx, per_dz, dudz, dwdx, force
    integer :: i, k, first, last
    logical :: near

    k = slot(j)
    near = near_wall(j, nz)
    per_dx = 1/m%dx
    per_dz = 1/m%dz
    first = 1 - margin
    last = padded(n) + margin
    if (near) call along_z(to_faces, j, nz, first, last, s%rho, s%closed(:, 1))
    if (near) call along_z(to_faces, j, nz, first, last, s%e, s%closed(:, 2))
    !$omp simd
    do i = first, last
      s%scratch(i, rho) = z_mean(s%rho, i, j, near, s%closed(:, 1))
      s%mass_flux(i, k) = s%scratch(i, rho)*s%w(i, k) + abs(s%w(i, k))*z_roughness(s%rho, i, j, near)
      s%energy_flux(i, k) = z_mean(s%e, i, j, near, s%closed(:, 2))*s%w(i, k)
    end do
    if (m%conductivity > 0) then
      if (near) call along_z(gradient, j, nz, first, last, s%t, s%closed(:, 1))
      !$omp simd
      do i = 1, padded(n)
        s%energy_flux(i, k) = s%energy_flux(i, k) &
                              - (m%conductivity*per_dz)*z_difference(s%t, i, j, near, s%closed(:, 1))
      end do
    end if
    if (planar) then
      if (near) call along_z(gradient, j, nz, first, last, s%u, s%closed(:, 1))
      if (near) call along_z(to_faces, j, nz, first, last, s%u, s%closed(:, 2))
      !$omp simd private(dudz, dwdx)
      do i = first, last
        dudz = per_dz*z_difference(s%u, i, j, near, s%closed(:, 1))
        dwdx = per_dx*x_difference(s%w(:, k), i)
        s%w_dudz(i, k) = x_mean(s%w(:, k), i)*dudz
        s%scratch(i, u_dwdx) = z_mean(s%u, i, j, near, s%closed(:, 2))*dwdx
        s%stress_xz(i, k) = viscosity(m, x_mean(s%scratch(:, rho), i))*(dudz + dwdx)
        s%scratch(i, heating) = s%stress_xz(i, k)*(dudz + dwdx)
      end do
    end if
    if (near) call along_z(gradient, j, nz, first, last, s%stress_zz, s%closed(:, 1))
    if (near) call along_z(to_faces, j, nz, first, last, s%dwdz, s%closed(:, 2))
    !$omp simd private(force)
    do i = 1, merge(n, 1, planar)
      force = per_dz*z_difference(s%stress_zz, i, j, near, s%closed(:, 1)) &
              + per_dx*x_difference(s%stress_xz(:, k), i - 1)
      s%shear_heating(i, k) = x_mean(s%scratch(:, heating), i - 1)
      result(i) = updated(update, base(i), s%w(i, k), force/s%scratch(i, rho) - m%gravity &
                          - s%w(i, k)*z_mean(s%dwdz, i, j, near, s%closed(:, 2)) - x_mean(s%scratch(:, u_dwdx), i - 1))
    end do
  end subroutine face_row

  !> The updates of rho, e and u in centre row j; in `base` and `result`, they lie `stride` apart.
  pure subroutine rate_row(m, j, nz, n, s, heating, update, stride, base, result)
    type(model_t), intent(in) :: m
    integer, value :: j, nz, n, stride
    type(strip_t), intent(inout) :: s
    type(update_t), intent(in) :: update
    real(wp), intent(in) :: heating(n), base(stride, i_u)
    real(wp), intent(inout) :: result(stride, i_u)
    integer, parameter :: dudx = 1, stress_xx = 2, rho = 3, mass_flux = 4, energy_flux = 5
    real(wp) :: per_dx, per_dz, rate
    integer :: i, k
    logical :: near

    k = slot(j)
    near = near_wall(j, nz)
    per_dx = 1/m%dx
    per_dz = 1/m%dz
    if (near) then
      call along_z(divergence, j, nz, 1, n, s%mass_flux, s%closed(:, 1))
      call along_z(divergence, j, nz, 1, n, s%energy_flux, s%closed(:, 2))
      call along_z(to_centres, j, nz, 1, n, s%shear_heating, s%closed(:, 3))
    end if
    if (planar) then
      !$omp simd
      do i = 1 - margin, padded(n) + margin
        s%scratch(i, dudx) = per_dx*x_difference(s%u(:, k), i - 1)
        s%scratch(i, stress_xx) = normal_stress(m, s%rho(i, k), s%e(i, k), s%scratch(i, dudx), s%dwdz(i, k))
        s%scratch(i, rho) = x_mean(s%rho(:, k), i)
        s%scratch(i, mass_flux) = s%scratch(i, rho)*s%u(i, k) + abs(s%u(i, k))*x_roughness(s%rho(:, k), i)
        s%scratch(i, energy_flux) = x_mean(s%e(:, k), i)*s%u(i, k)
      end do
      if (m%conductivity > 0) then
        !$omp simd
        do i = 1 - margin, padded(n) + margin
          s%scratch(i, energy_flux) = s%scratch(i, energy_flux) - (m%conductivity*per_dx)*x_difference(s%t(:, k), i)
        end do
      end if
    end if
    !$omp simd private(rate)
    do i = 1, merge(n, 1, planar)
      rate = -per_dx*x_difference(s%scratch(:, mass_flux), i - 1) &
             - per_dz*z_difference(s%mass_flux, i, j - 1, near, s%closed(:, 1))
      result(i, i_rho) = updated(update, base(i, i_rho), s%rho(i, k), rate)
      rate = heating(i) + z_mean(s%shear_heating, i, j - 1, near, s%closed(:, 3)) &
             + s%scratch(i, stress_xx)*s%scratch(i, dudx) + s%stress_zz(i, k)*s%dwdz(i, k) &
             - per_dx*x_difference(s%scratch(:, energy_flux), i - 1) &
             - per_dz*z_difference(s%energy_flux, i, j - 1, near, s%closed(:, 2))
      result(i, i_e) = updated(update, base(i, i_e), s%e(i, k), rate)
    end do
    if (.not. planar) then
      result(1, i_u) = 0
      return
    end if
    if (near) call along_z(divergence, j, nz, 1, n, s%stress_xz, s%closed(:, 4))
    if (near) call along_z(to_centres, j, nz, 1, n, s%w_dudz, s%closed(:, 5))
    !$omp simd private(rate)
    do i = 1, n
      rate = per_dx*x_difference(s%scratch(:, stress_xx), i) &
             + per_dz*z_difference(s%stress_xz, i, j - 1, near, s%closed(:, 4))
      rate = rate/s%scratch(i, rho) - s%u(i, k)*x_mean(s%scratch(:, dudx), i) &
             - z_mean(s%w_dudz, i, j - 1, near, s%closed(:, 5))
      result(i, i_u) = updated(update, base(i, i_u), s%u(i, k), rate)
    end do
  end subroutine rate_row
end module fluxes
