!> The whole right-hand side, and the explicit third-order Runge-Kutta step of Shu & Osher (1988).
module explicit
  use build_options, only: wp
  use parameters, only: model_t, fields, i_rho, i_e, i_p, light_fields, wall_maps
  use radiation, only: radiative_heating
  use fluxes, only: update_t
  use hydro, only: hydro_sweep
  use shocks, only: dissipate
  use damping, only: is_damped, damp
  implicit none (type, external)
  private
  public :: evaluate, runge_kutta_steps

contains

  !> Stores the `update` of `base`. With conduction, `light` must hold zeros. Every thread of a team must call this.
  subroutine evaluate(m, n, nz, state, update, base, result, light, wall_flux)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: state(n, nz, fields), base(n, nz, fields)
    type(update_t), intent(in) :: update
    real(wp), intent(inout) :: result(n, nz, fields), light(n, nz, light_fields), wall_flux(n, wall_maps)

    if (m%conductivity <= 0) call radiative_heating(m, n, nz, state(:, :, i_rho), state(:, :, i_e), light, wall_flux)
    call hydro_sweep(m, n, nz, state, light, update, base, result, wall_flux)
  end subroutine evaluate

  !> `state` is kept, so that a caller can go back to it. A single step leaves the first of the `stages` untouched.
  !> `wall_flux` is that of the last stage.
  subroutine runge_kutta_steps(m, n, nz, dt, steps, threads, state, result, stages, light, wall_flux)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, nz, steps, threads
    real(wp), intent(in) :: dt, state(n, nz, fields)
    real(wp), intent(inout) :: result(n, nz, fields), stages(n, nz, fields, 2), light(n, nz, light_fields)
    real(wp), intent(inout) :: wall_flux(n, wall_maps)
    integer :: left

    !$omp parallel num_threads(threads) private(left)
    ! The steps alternate between `result` and a stage, so that the last one ends in `result`.
    if (modulo(steps, 2) == 1) then
      call step(state, result, stages(:, :, :, 2))
    else
      call step(state, stages(:, :, :, 1), stages(:, :, :, 2))
    end if
    do left = steps - 1, 1, -1
      if (modulo(left, 2) == 1) then
        call step(stages(:, :, :, 1), result, stages(:, :, :, 2))
      else
        call step(result, stages(:, :, :, 1), stages(:, :, :, 2))
      end if
    end do
    !$omp end parallel

  contains

    subroutine step(old, new, spare)
      real(wp), intent(in) :: old(n, nz, fields)
      real(wp), intent(inout) :: new(n, nz, fields), spare(n, nz, fields)

      if (m%capture_shocks) then
        call three_stages(old, spare, new)
        call dissipate(m, n, nz, dt, spare, light(:, :, i_p), new)
      else
        call three_stages(old, new, spare)
      end if
      if (is_damped(m)) call damp(m, n, nz, dt, new)
    end subroutine step

    subroutine three_stages(old, new, spare)
      real(wp), intent(in) :: old(n, nz, fields)
      real(wp), intent(inout) :: new(n, nz, fields), spare(n, nz, fields)

      call evaluate(m, n, nz, old, update_t(1, 0, dt), old, new, light, wall_flux)
      call evaluate(m, n, nz, new, update_t(1, 0.25_wp, dt/4), old, spare, light, wall_flux)
      call evaluate(m, n, nz, spare, update_t(1, 2.0_wp/3, 2*dt/3), old, new, light, wall_flux)
    end subroutine three_stages
  end subroutine runge_kutta_steps
end module explicit
