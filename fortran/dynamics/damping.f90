!> What keeps waves from piling up in an open box: a sponge below the lid, and friction on the
!> horizontal mean flow, which carries the modes of the box and no granulation. Also the least
!> temperature of a star's gas.
module damping
  use build_options, only: wp, axes
  use parameters, only: model_t, fields, i_rho, i_e, i_w, i_along
  implicit none (type, external)
  private
  public :: is_damped, damp

contains

  pure logical function is_damped(m)
    type(model_t), intent(in) :: m

    is_damped = m%mean_damping > 0 .or. m%least_energy > 0 .or. any(m%sponge > 0)
  end function is_damped

  !> Every thread of a team must call this.
  subroutine damp(m, n, nz, dt, state)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: dt
    real(wp), intent(inout) :: state(n, nz, fields)
    real(wp) :: kept, share
    integer :: j, axis

    share = 1 - exp(-m%mean_damping*dt)
    !$omp do schedule(static)
    do j = 1, nz
      ! Not max, which would hide a NaN.
      where (state(:, j, i_e) < m%least_energy*state(:, j, i_rho)) state(:, j, i_e) = m%least_energy*state(:, j, i_rho)
      kept = exp(-m%sponge(j)*dt)
      do axis = 1, axes
        call slow_down(n, state(:, j, i_rho), state(:, j, i_rho), kept, share, state(:, j, i_along(axis)))
        ! Gas that enters through the floor brings no sideways motion.
        if (j == 1 .and. m%open_floor) state(:, 1, i_along(axis)) = state(:, 1, i_along(axis)) &
                                           /(1 + inflow(m, n, axis, state(:, nz, i_w))*(dt/m%dz(1)))
      end do
      if (j < nz) call slow_down(n, state(:, j, i_rho), state(:, j + 1, i_rho), kept, share, state(:, j, i_w))
    end do
  end subroutine damp

  !> The speed of the inflow below the faces along an axis.
  pure function inflow(m, n, axis, w)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, axis
    real(wp), intent(in) :: w(n/m%ny, m%ny)
    real(wp) :: inflow(n)

    inflow = reshape(max(w + cshift(w, 1, axis), 0.0_wp)/2, [n])
  end function inflow

  !> Take a share of the mean mass flux out of u, and keep so much of the rest.
  pure subroutine slow_down(n, rho_before, rho_after, kept, share, u)
    integer, intent(in) :: n
    real(wp), intent(in) :: rho_before(n), rho_after(n), kept, share
    real(wp), intent(inout) :: u(n)
    real(wp) :: flux, mass
    integer :: i

    flux = 0
    mass = 0
    !$omp simd reduction(+:flux, mass)
    do i = 1, n
      flux = flux + (rho_before(i) + rho_after(i))*u(i)
      mass = mass + (rho_before(i) + rho_after(i))
    end do
    u = kept*(u - share*flux/mass)
  end subroutine slow_down
end module damping
