!> The whole right-hand side, and the explicit third-order Runge-Kutta step of Shu & Osher (1988).
module explicit
  use build_options, only: wp
  use parameters, only: model_t, fields, i_rho, i_e
  use radiation, only: radiative_heating
  use hydro, only: hydro_sweep, update_t
  implicit none (type, external)
  private
  public :: evaluate, runge_kutta_steps, light_fields

  !> The radiation's arrays: absorption, source function and heating.
  integer, parameter :: light_fields = 3

contains

  !> See hydro_sweep for `update` and `base`. Every thread of a team must call this.
  subroutine evaluate(m, nx, nz, state, update, result, light, wall_flux, base)
    type(model_t), intent(in) :: m
    integer, intent(in) :: nx, nz
    real(wp), intent(in) :: state(nx, nz, fields)
    type(update_t), intent(in) :: update
    real(wp), intent(inout) :: result(nx, nz, fields), light(nx, nz, light_fields), wall_flux(nx, 2)
    real(wp), intent(in), optional :: base(nx, nz, fields)

    if (m%conductivity <= 0) then
      call radiative_heating(m, nx, nz, state(:, :, i_rho), state(:, :, i_e), light(:, :, 1), light(:, :, 2), &
                             light(:, :, 3), wall_flux)
    end if
    call hydro_sweep(m, nx, nz, state, light(:, :, 3), update, result, wall_flux, base)
  end subroutine evaluate

  !> `state` is kept, so that a caller can go back to it.
  subroutine runge_kutta_steps(m, nx, nz, dt, steps, threads, state, result, stages, light)
    type(model_t), intent(in) :: m
    integer, intent(in) :: nx, nz, steps, threads
    real(wp), intent(in) :: dt, state(nx, nz, fields)
    real(wp), intent(inout) :: result(nx, nz, fields), stages(nx, nz, fields, 2), light(nx, nz, light_fields)
    real(wp) :: wall_flux(nx, 2)
    type(update_t) :: first, second, third
    integer :: step

    first = update_t(dt, 1.0_wp)
    second = update_t(dt, 0.25_wp)
    third = update_t(dt, 2.0_wp/3)
    !$omp parallel num_threads(threads) private(step)
    call evaluate(m, nx, nz, state, first, stages(:, :, :, 1), light, wall_flux, state)
    call evaluate(m, nx, nz, stages(:, :, :, 1), second, stages(:, :, :, 2), light, wall_flux, state)
    call evaluate(m, nx, nz, stages(:, :, :, 2), third, result, light, wall_flux, state)
    do step = 2, steps
      call evaluate(m, nx, nz, result, first, stages(:, :, :, 1), light, wall_flux, result)
      call evaluate(m, nx, nz, stages(:, :, :, 1), second, stages(:, :, :, 2), light, wall_flux, result)
      call evaluate(m, nx, nz, stages(:, :, :, 2), third, result, light, wall_flux)
    end do
    !$omp end parallel
  end subroutine runge_kutta_steps
end module explicit
