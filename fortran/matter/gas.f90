!> The equation of state and the opacity, in terms of density and internal energy per volume.
!> The ideal gas and the power law have closed forms; all other matter comes from the table.
module gas
  use build_options, only: wp, has_x
  use parameters, only: model_t
  use tiles, only: rows_in_y, is_near
  use batches, only: batch, take_log, take_exp
  use lookup, only: places_t, locate, interpolate, interpolate_with_slope, pressure_over_e, plain, by_rho, &
                    step_group, p_over_e, t_over_e, log_kappa, gamma1, output_group, entropy, ionization, margin, &
                    rough_margin
  use opacity, only: power_law_absorption, least_absorption
  implicit none (type, external)
  private
  public :: ideal_pressure, ideal_temperature, thermal_state, thermal_state_of_mesh, thermal_response
  public :: pressure_of_mesh
  public :: output_values, energy, slopes_t, matter_slopes

  !> The rows beyond a rank's own on which the sweeps read the pressure.
  integer, parameter :: pressure_reach = 3

  !> Logarithmic derivatives: p_rho is d ln p/d ln rho at constant e, and so on. Those of
  !> alpha = kappa*rho are by rho at constant T, and by T at constant rho.
  type :: slopes_t
    real(wp) :: p_rho, p_e, t_rho, t_e, alpha_rho, alpha_t
  end type slopes_t

contains

  elemental real(wp) function ideal_pressure(m, e)
    type(model_t), intent(in) :: m
    real(wp), intent(in) :: e

    ideal_pressure = (m%gamma - 1)*e
  end function ideal_pressure

  elemental real(wp) function ideal_temperature(m, rho, e)
    type(model_t), intent(in) :: m
    real(wp), intent(in) :: rho, e

    ideal_temperature = ideal_pressure(m, e)/(m%gas_constant*rho)
  end function ideal_temperature

  !> T and kappa*rho. The pressure is set for a tabulated gas alone, which spares the others a stream to memory.
  pure subroutine thermal_state(m, n, rho, e, t, alpha, p)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n
    real(wp), intent(in) :: rho(n), e(n)
    real(wp), intent(out) :: t(n), alpha(n)
    real(wp), intent(inout) :: p(n)
    type(places_t) :: places
    real(wp) :: values(4, batch)
    integer :: at

    if (m%tabulated) then
      do at = 1, n, batch
        call locate(m, min(batch, n - at + 1), rho(at), e(at), places)
        call interpolate(m, places, step_group, plain, values)
        call from_values(m, places%n, values, rho(at), e(at), t(at), alpha(at), p(at))
      end do
    else
      t = ideal_temperature(m, rho, e)
    end if
    if (m%power_law) call power_law_absorption(m, n, rho, t, alpha)
  end subroutine thermal_state

  !> On nz levels of n points. Every thread of a team must call this.
  subroutine thermal_state_of_mesh(m, n, nz, rho, e, t, alpha, p)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: rho(n*nz), e(n*nz)
    real(wp), intent(inout) :: t(n*nz), alpha(n*nz), p(n*nz)
    integer :: at, row

    ! Row by row, so that all rows are rounded alike.
    row = merge(n/rows_in_y(m), nz, has_x)
    !$omp do schedule(static)
    do at = 1, n*nz, row
      if (is_near(m, at/row, pressure_reach)) call thermal_state(m, row, rho(at), e(at), t(at), alpha(at), p(at))
    end do
  end subroutine thermal_state_of_mesh

  !> The same for a stage that has no rays to trace, in a tabulated gas.
  subroutine pressure_of_mesh(m, n, nz, rho, e, p)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: rho(n*nz), e(n*nz)
    real(wp), intent(inout) :: p(n*nz)
    type(places_t) :: places
    real(wp) :: ratio(batch)
    integer :: first, at, row

    row = merge(n/rows_in_y(m), nz, has_x)
    !$omp do schedule(static)
    do first = 1, n*nz, row
      if (.not. is_near(m, first/row, pressure_reach)) cycle
      do at = first, first + row - 1, batch
        call locate(m, min(batch, first + row - at), rho(at), e(at), places)
        call pressure_over_e(m, places, ratio)
        p(at:at + places%n - 1) = ratio(:places%n)*e(at:at + places%n - 1)
      end do
    end do
  end subroutine pressure_of_mesh

  pure subroutine from_values(m, n, values, rho, e, t, alpha, p)
    type(model_t), intent(in) :: m
    integer, value :: n
    real(wp), intent(in) :: values(4, batch), rho(n), e(n)
    real(wp), intent(out) :: t(n), alpha(n), p(n)
    real(wp) :: kappa(batch)
    integer :: i

    !$omp simd
    do i = 1, n
      p(i) = values(p_over_e, i)*e(i)
      t(i) = values(t_over_e, i)*e(i)/rho(i)
      kappa(i) = values(log_kappa, i)
    end do
    if (m%power_law) return
    call take_exp(n, kappa)
    alpha = max(m%kappa0*kappa(:n)*rho, least_absorption)
  end subroutine from_values

  !> What limits the step, for up to `batch` points: T, kappa*rho, the squared sound speed,
  !> d ln T/d ln e, and the margin to the edge of the table.
  pure subroutine thermal_response(m, n, rho, e, t, alpha, sound, t_by_e, inside)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n
    real(wp), intent(in) :: rho(n), e(n)
    real(wp), intent(out) :: t(n), alpha(n), sound(n), t_by_e(n), inside(n)
    type(places_t) :: places
    real(wp) :: values(4, batch), other(4, batch)

    if (m%tabulated) then
      call locate(m, n, rho, e, places)
      call interpolate_with_slope(m, places, step_group, values, other)
      call from_values(m, n, values, rho, e, t, alpha, sound)
      sound = values(gamma1, :n)*sound/rho
      t_by_e = 1 + other(t_over_e, :n)/values(t_over_e, :n)
      call rough_margin(m, places, inside)
    else
      t = ideal_temperature(m, rho, e)
      sound = m%gamma*m%gas_constant*t
      t_by_e = 1
      inside = 1
    end if
    if (m%power_law) call power_law_absorption(m, n, rho, t, alpha)
  end subroutine thermal_response

  !> The entropy, up to a constant; the ionized share of hydrogen; the margin to the edge of the table.
  pure subroutine output_values(m, n, rho, e, s, ionized, inside)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n
    real(wp), intent(in) :: rho(n), e(n)
    real(wp), intent(out) :: s(n), ionized(n), inside(n)
    type(places_t) :: places
    real(wp) :: values(4, batch), log_t(batch), log_rho(batch)
    integer :: at, last, some

    ionized = 0
    inside = 1
    do at = 1, n, batch
      last = min(at + batch - 1, n)
      some = last - at + 1
      if (m%tabulated) then
        call locate(m, some, rho(at), e(at), places)
        call interpolate(m, places, output_group, plain, values)
        s(at:last) = values(entropy, :some)
        ionized(at:last) = min(max(values(ionization, :some), 0.0_wp), 1.0_wp)
        inside(at:last) = values(margin, :some)
      else
        log_t(:some) = ideal_temperature(m, rho(at:last), e(at:last))/m%t0
        log_rho(:some) = rho(at:last)/m%rho0
        call take_log(some, log_t)
        call take_log(some, log_rho)
        s(at:last) = m%gas_constant*(log_t(:some)/(m%gamma - 1) - log_rho(:some))
      end if
    end do
  end subroutine output_values

  !> The slopes of the interpolant itself, as the linearisation needs them.
  pure subroutine matter_slopes(m, n, rho, e, slopes)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n
    real(wp), intent(in) :: rho(n), e(n)
    type(slopes_t), intent(out) :: slopes(n)
    type(places_t) :: places
    real(wp), dimension(4, batch) :: v, with_rho, with_e
    integer :: at, i

    slopes = slopes_t(p_rho=0.0_wp, p_e=1.0_wp, t_rho=-1.0_wp, t_e=1.0_wp, alpha_rho=m%a + 1, alpha_t=m%b)
    if (.not. m%tabulated) return
    do at = 1, n, batch
      call locate(m, min(batch, n - at + 1), rho(at), e(at), places)
      call interpolate_with_slope(m, places, step_group, v, with_e)
      call interpolate(m, places, step_group, by_rho, with_rho)
      do i = 1, places%n
        ! The table's energy is per mass, so it falls as rho rises at constant e.
        with_rho(:, i) = with_rho(:, i) - with_e(:, i)
        associate (s => slopes(at + i - 1))
          s%p_rho = with_rho(p_over_e, i)/v(p_over_e, i)
          s%p_e = 1 + with_e(p_over_e, i)/v(p_over_e, i)
          s%t_rho = with_rho(t_over_e, i)/v(t_over_e, i) - 1
          s%t_e = 1 + with_e(t_over_e, i)/v(t_over_e, i)
          if (.not. m%power_law) then
            s%alpha_t = with_e(log_kappa, i)/s%t_e
            s%alpha_rho = 1 + with_rho(log_kappa, i) - s%alpha_t*s%t_rho
          end if
        end associate
      end do
    end do
  end subroutine matter_slopes

  pure subroutine energy(m, n, rho, t, e)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n
    real(wp), intent(in) :: rho(n), t(n)
    real(wp), intent(out) :: e(n)
    integer :: at

    e = m%gas_constant*rho*t/(m%gamma - 1)
    if (.not. m%tabulated) return
    do at = 1, n, batch
      call invert_temperature(m, min(batch, n - at + 1), rho(at), t(at), e(at))
    end do
  end subroutine energy

  !> Newton's method on ln e from the guess in e. T all but stalls while a species ionizes, so the
  !> steps keep to a bracket.
  pure subroutine invert_temperature(m, n, rho, t, e)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n
    real(wp), intent(in) :: rho(n), t(n)
    real(wp), intent(inout) :: e(n)
    !> What is left after the last step is about its square.
    real(wp), parameter :: widest_step = 1.0_wp, last_step = max(1.0e-9_wp, 10*epsilon(1.0_wp))
    type(places_t) :: places
    real(wp) :: values(4, batch), with_e(4, batch), miss, step, low, high
    real(wp), dimension(batch) :: below, above, ratio, slope, unsettled
    integer :: iteration, i

    below = -huge(1.0_wp)
    above = huge(1.0_wp)
    unsettled = 1
    do iteration = 1, 100
      call locate(m, n, rho, e, places)
      call interpolate_with_slope(m, places, step_group, values, with_e)
      ratio(:n) = values(t_over_e, :n)*e/(rho*t)
      slope(:n) = 1 + with_e(t_over_e, :n)/values(t_over_e, :n)
      call take_log(n, ratio)
      !$omp simd private(miss, step, low, high)
      do i = 1, n
        miss = ratio(i)
        low = merge(0.0_wp, below(i), miss < 0)
        high = merge(0.0_wp, above(i), miss > 0)
        step = unsettled(i)*max(-widest_step, min(widest_step, -miss/slope(i)))
        step = merge(step, 0.0_wp, abs(miss) > 0)
        unsettled(i) = merge(1.0_wp, 0.0_wp, abs(step) > last_step)
        step = merge((low + high)/2, step, unsettled(i)*max(0.7_wp*low - step, step - 0.7_wp*high) > 0)
        below(i) = low - step
        above(i) = high - step
        ratio(i) = step
      end do
      call take_exp(n, ratio)
      e = e*ratio(:n)
      if (all(unsettled(:n) < 1)) return
    end do
  end subroutine invert_temperature
end module gas
