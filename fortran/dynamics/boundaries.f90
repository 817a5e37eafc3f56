!> What crosses the bottom and the top. Both are free of stress.
module boundaries
  use build_options, only: wp
  use parameters, only: model_t, i_rho, i_e, i_uz, i_velocity, i_magnetic
  use conduction, only: wall_conduction
  use stencils, only: closure_rows, wall_extrapolation, wall_gap
  use tiles, only: tile_t, span_t, inner, pitch
  use tile_stencils, only: slot
  use terms, only: sweep_t, update_t, updated
  implicit none (type, external)
  private
  public :: closed_boundary, open_bottom, add_advected_flux

  !> How fast w on an open bottom follows w above it, as a share of sqrt(p/rho). It damps noise there.
  real(wp), parameter :: coupling = 0.2_wp
  !> The least share of the bottom's pressure that is left to the gas in a flux tube.
  real(wp), parameter :: least_gas_share = 0.1_wp

  type :: inflow_t
    real(wp) :: p, rho, e
  end type inflow_t

contains

  !> Face level j is 0 or nz. Only conduction crosses it; its flux goes to `flux`, from the tile's first point.
  pure subroutine closed_boundary(m, j, nz, t, s, flux)
    type(model_t), intent(in) :: m
    integer, value :: j, nz
    type(tile_t), intent(in) :: t
    type(sweep_t), intent(inout) :: s
    real(wp), intent(inout) :: flux(t%nx*(t%rows - 1) + t%n)
    type(span_t) :: r
    integer :: k, y, first, last

    r = inner(t)
    last = r%back*pitch + r%last
    s%mass_flux(1:last, slot(j)) = 0
    s%energy_flux(1:last, slot(j)) = 0
    s%shear_heating(1:last, slot(j)) = 0
    s%stress_xz(1:last, slot(j), :) = 0
    s%w_dudz(1:last, slot(j), :) = 0
    if (.not. m%conducts) return
    do y = 0, r%back
      first = y*pitch + 1
      last = y*pitch + r%last
      associate (near => s%closed(first:last, 1), upward => s%energy_flux(first:last, slot(j)))
        near = 0
        do k = 1, closure_rows
          near = near + wall_extrapolation(k)*s%t(first:last, slot(merge(k, nz + 1 - k, j == 0)))
        end do
        call wall_conduction(m, j == nz, r%last, near, upward, s%closed(first:last, 2))
        if (j == 0) upward = -upward
        flux(y*t%nx + 1:y*t%nx + t%n) = upward(:t%n)
      end associate
    end do
  end subroutine closed_boundary

  !> Below the bottom lies a reservoir at rest. Gas enters in the reservoir's state, and leaves in its own.
  !> With p' the pressure extrapolated to the bottom, and w1 the velocity on the face above,
  !>
  !>   dw/dt = (p_inflow - rho max(w, 0)**2/2 - p')/(rho gap) - g + (max(-w, 0) + coupling c) (w1 - w)/dz
  pure subroutine open_bottom(m, t, s, update, base, result)
    type(model_t), intent(in) :: m
    type(tile_t), intent(in) :: t
    type(sweep_t), intent(inout) :: s
    type(update_t), intent(in) :: update
    real(wp), intent(in) :: base(t%nx*(t%rows - 1) + t%n)
    real(wp), intent(inout) :: result(t%nx*(t%rows - 1) + t%n)
    type(inflow_t) :: inflow
    real(wp) :: w, rho, e, push, rate
    integer :: i, x, y

    inflow = inflow_t(m%inflow_p, m%inflow_rho, m%inflow_e)
    do y = 0, t%rows - 1
      do x = 1, t%n
        i = x + y*pitch
        w = s%w(i, 0)
        if (m%magnetic) inflow = inflow_beside(m, s%magnetic_pressure(i))
        rho = extrapolated(s%rho(i, 1), s%rho(i, 2), s%rho(i, 3))
        e = extrapolated(s%e(i, 1), s%e(i, 2), s%e(i, 3))
        s%mass_flux(i, 0) = w*merge(inflow%rho, rho, w > 0)
        s%energy_flux(i, 0) = w*merge(inflow%e - m%binding_energy*inflow%rho, e, w > 0)
        ! Inflow pays for its speed with pressure (Bernoulli), or a jet would feed itself.
        push = sum(wall_extrapolation*merge(s%stress_zz(i, 1:closure_rows), -s%p(i, 1:closure_rows), m%viscous))
        push = inflow%p - rho*max(w, 0.0_wp)**2/2 + push
        rate = (push/(wall_gap*rho) + (max(-w, 0.0_wp) + coupling*sqrt(m%inflow_p/m%inflow_rho))*(s%w(i, 1) - w)) &
               /m%dz_face(0) - m%gravity
        result(x + y*t%nx) = updated(update, base(x + y*t%nx), w, rate)
      end do
    end do
  end subroutine open_bottom

  !> The total pressure is the same all over the bottom. So in a flux tube the gas has less, at the reservoir's
  !> entropy; otherwise the bottom would pump the tube full.
  pure type(inflow_t) function inflow_beside(m, magnetic_pressure) result(inflow)
    type(model_t), intent(in) :: m
    real(wp), value :: magnetic_pressure
    real(wp) :: log_expansion

    inflow%p = max(m%inflow_p + (m%mean_field_pressure - magnetic_pressure), least_gas_share*m%inflow_p)
    log_expansion = log(m%inflow_p/inflow%p)/m%inflow_gamma
    inflow%rho = m%inflow_rho*exp(-log_expansion)
    inflow%e = m%inflow_e*exp(-log_expansion*(1 + m%inflow_p/m%inflow_e))
  end function inflow_beside

  !> Add the enthalpy, the kinetic energy and the Poynting flux that cross an open bottom. What flows in comes
  !> from rest, and has no horizontal field.
  pure subroutine add_advected_flux(m, n, nz, state, flux)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: state(n, 0:nz, m%fields)
    real(wp), intent(inout) :: flux(n)
    type(inflow_t) :: inflow
    real(wp) :: w, leaving
    integer :: i

    inflow = inflow_t(m%inflow_p, m%inflow_rho, m%inflow_e)
    do i = 1, n
      w = state(i, 0, i_uz)
      leaving = extrapolated(state(i, 1, i_e), state(i, 2, i_e), state(i, 3, i_e)) &
                + extrapolated(state(i, 1, i_rho), state(i, 2, i_rho), state(i, 3, i_rho)) &
                *(w**2 + sum(state(i, 1, i_velocity(:m%side_flows))**2))/2
      if (m%magnetic) then
        inflow = inflow_beside(m, sum(state(i, 1, i_magnetic)**2)/2)
        if (.not. m%conducting_walls) leaving = leaving + sum(state(i, 1, i_magnetic(:2))**2)
      end if
      flux(i) = flux(i) + w*(inflow%p + merge(inflow%e, leaving, w > 0))
    end do
  end subroutine add_advected_flux

  !> The parabola through the three lowest centres, on the bottom, and within a factor of two of the first.
  pure real(wp) function extrapolated(first, second, third)
    real(wp), value :: first, second, third

    extrapolated = min(max((15*first - 10*second + 3*third)/8, first/2), 2*first)
  end function extrapolated
end module boundaries
