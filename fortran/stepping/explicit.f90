!> The explicit third-order Runge-Kutta step of Shu & Osher (1988), for dy/dt = F(y):
!>
!>   y1 = y + dt F(y),   y2 = y + (y1 - y + dt F(y1))/4,   y_new = y + 2 (y2 - y + dt F(y2))/3
!>
!> In a split box, a state has whole halos before and after a step.
!> With m%heats_once, all stages take the radiative heating of y: Euler's method, at a third of the cost.
module explicit
  use build_options, only: wp
  use parameters, only: model_t, workspace_t, i_rho, i_e, i_uz, boundary_maps
  use ranks, only: fill_halos
  use gas, only: pressure_of_mesh
  use stage, only: matter_and_radiation
  use terms, only: update_t
  use hydro, only: gas_dynamics
  use shocks, only: dissipate, shock_reach, fluid
  use damping, only: damp
  use floors, only: density_floor, energy_floor
  implicit none (type, external)
  private
  public :: runge_kutta_steps

contains

  !> `state` is kept, so that a caller can go back to it. A single step leaves the first of the `stages` untouched.
  !> `maps` are those of the last stage, and `added` is what the floors put in, for all the steps.
  subroutine runge_kutta_steps(m, n, nz, dt, steps, threads, state, result, stages, work, maps, added)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, nz, steps, threads
    real(wp), intent(in) :: dt, state(n, 0:nz, m%fields)
    real(wp), intent(inout) :: result(n, 0:nz, m%fields), stages(n, 0:nz, m%fields, 2), maps(n, boundary_maps)
    type(workspace_t), intent(in) :: work
    real(wp), intent(out) :: added(m%ny, nz, i_rho:i_e)
    integer :: left, levels

    levels = (nz + 1)*m%fields
    added = 0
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
      real(wp), intent(in) :: old(n, 0:nz, m%fields)
      real(wp), intent(inout) :: new(n, 0:nz, m%fields), spare(n, 0:nz, m%fields)

      if (m%capture_shocks) then
        call three_stages(old, spare, new)
        if (m%magnetic) call fill_halos(m, shock_reach - 1, n, nz, work%alfven_pressure)
        call fill_halos(m, shock_reach, n, (nz + 1)*fluid, spare)
        call dissipate(m, n, nz, dt, spare, work%pressure, work%alfven_pressure, new)
      else
        call three_stages(old, new, spare)
        if (m%open_bottom) call fill_halos(m, 1, n, 1, new(:, 0, i_uz))
      end if
      if (m%has_floors) call density_floor(m, n, nz, old, new, added)
      if (m%damps) call damp(m, n, nz, dt, new)
      if (m%has_floors) call energy_floor(m, n, nz, new, added)
      call fill_halos(m, m%halo, n, levels, new)
    end subroutine step

    subroutine three_stages(old, new, spare)
      real(wp), intent(in) :: old(n, 0:nz, m%fields)
      real(wp), intent(inout) :: new(n, 0:nz, m%fields), spare(n, 0:nz, m%fields)

      call one_stage(1, old, update_t(1, 0, dt), old, new)
      call fill_halos(m, m%halo, n, levels, new)
      call one_stage(2, new, update_t(1, 0.25_wp, dt/4), old, spare)
      call fill_halos(m, m%halo, n, levels, spare)
      call one_stage(3, spare, update_t(1, 2.0_wp/3, 2*dt/3), old, new)
    end subroutine three_stages

    subroutine one_stage(number, now, update, base, next)
      integer, intent(in) :: number
      real(wp), intent(in) :: now(n, 0:nz, m%fields), base(n, 0:nz, m%fields)
      type(update_t), intent(in) :: update
      real(wp), intent(inout) :: next(n, 0:nz, m%fields)

      if (m%heats_once .and. number > 1) then
        if (m%tabulated) call pressure_of_mesh(m, n, nz, now(:, 1:, i_rho), now(:, 1:, i_e), work%pressure)
      else
        call matter_and_radiation(m, n, nz, now, work, maps)
      end if
      if (m%defers_heating .and. .not. m%heats_once) then
        call defer_heating(number, n*nz, work%heating, work%deferred_heating)
      end if
      call gas_dynamics(m, n, nz, now, work, update, base, next, maps)
    end subroutine one_stage
  end subroutine runge_kutta_steps

  !> Half of the heating's change from the first stage to the second is put off to the third. The step
  !> takes in the same heat, but its polynomial for cooling becomes 1 + z + z**2/2 + z**3/12, which is
  !> of second order and stable to z = -4.5 in place of -2.5.
  subroutine defer_heating(number, n, heating, deferred)
    integer, intent(in) :: number, n
    real(wp), intent(inout) :: heating(n), deferred(n)
    integer :: i

    !$omp do simd schedule(static)
    do i = 1, n
      if (number == 1) then
        deferred(i) = heating(i)
      else if (number == 2) then
        deferred(i) = (heating(i) - deferred(i))/2
        heating(i) = heating(i) - deferred(i)
      else
        heating(i) = heating(i) + deferred(i)/4
      end if
    end do
  end subroutine defer_heating
end module explicit
