!> The whole right-hand side, and the explicit third-order Runge-Kutta step of Shu & Osher (1988).
module explicit
  use build_options, only: wp
  use parameters, only: model_t, fields, i_rho, i_e
  use radiation, only: radiative_heating
  use fluxes, only: update_t
  use hydro, only: hydro_sweep
  implicit none (type, external)
  private
  public :: evaluate, runge_kutta_steps, light_fields

  !> The radiation's arrays: absorption, source function and heating.
  integer, parameter :: light_fields = 3

contains

  !> Stores the `update` of `base`. With conduction, `light` must hold zeros. Every thread of a team must call this.
  subroutine evaluate(m, nx, nz, state, update, base, result, light, wall_flux)
    type(model_t), intent(in) :: m
    integer, intent(in) :: nx, nz
    real(wp), intent(in) :: state(nx, nz, fields), base(nx, nz, fields)
    type(update_t), intent(in) :: update
    real(wp), intent(inout) :: result(nx, nz, fields), light(nx, nz, light_fields), wall_flux(nx, 2)

    if (m%conductivity <= 0) then
      call radiative_heating(m, nx, nz, state(:, :, i_rho), state(:, :, i_e), light(:, :, 1), light(:, :, 2), &
                             light(:, :, 3), wall_flux)
    end if
    call hydro_sweep(m, nx, nz, state, light(:, :, 3), update, base, result, wall_flux)
  end subroutine evaluate

  !> `state` is kept, so that a caller can go back to it.
  subroutine runge_kutta_steps(m, nx, nz, dt, steps, threads, state, result, stages, light)
    type(model_t), intent(in) :: m
    integer, intent(in) :: nx, nz, steps, threads
    real(wp), intent(in) :: dt, state(nx, nz, fields)
    real(wp), intent(inout) :: result(nx, nz, fields), stages(nx, nz, fields, 2), light(nx, nz, light_fields)
    real(wp) :: wall_flux(nx, 2)
    integer :: left

    !$omp parallel num_threads(threads) private(left)
    ! The steps alternate between `result` and a stage, so that the last one ends in `result`.
    if (modulo(steps, 2) == 1) then
      call step(state, result)
    else
      call step(state, stages(:, :, :, 1))
    end if
    do left = steps - 1, 1, -1
      if (modulo(left, 2) == 1) then
        call step(stages(:, :, :, 1), result)
      else
        call step(result, stages(:, :, :, 1))
      end if
    end do
    !$omp end parallel

  contains

    subroutine step(old, new)
      real(wp), intent(in) :: old(nx, nz, fields)
      real(wp), intent(inout) :: new(nx, nz, fields)

      call evaluate(m, nx, nz, old, update_t(1, 0, dt), old, new, light, wall_flux)
      call evaluate(m, nx, nz, new, update_t(1, 0.25_wp, dt/4), old, stages(:, :, :, 2), light, wall_flux)
      call evaluate(m, nx, nz, stages(:, :, :, 2), update_t(1, 2.0_wp/3, 2*dt/3), old, new, light, wall_flux)
    end subroutine step
  end subroutine runge_kutta_steps
end module explicit
