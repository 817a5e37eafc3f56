!> One pass over the state for all that the choice of the time step needs, row by row. Rows are
!> summed by the caller, so that no result depends on the number of threads.
module survey
  use build_options, only: wp, lanes, planar
  use parameters, only: model_t, fields, i_rho, i_e, i_u, i_w
  use gas, only: temperature, sound_speed_squared
  use opacity, only: absorption, source_function
  implicit none (type, external)
  private
  public :: row_moments, survey_state

  !> In the order of `Extremes` in radtool/solver/equations.py.
  integer, parameter :: extremes = 8

contains

  subroutine survey_state(m, nx, nz, threads, state, moments, found)
    type(model_t), intent(in) :: m
    integer, intent(in) :: nx, nz, threads
    real(wp), intent(in) :: state(nx, nz, fields)
    real(wp), intent(out) :: moments(2, nz, fields), found(extremes, nz)
    real(wp), allocatable :: t(:), rate(:)
    integer :: j, field, n

    n = merge(nx, 1, planar)
    !$omp parallel num_threads(threads) private(t, rate, field)
    allocate (t(n), rate(n))
    !$omp do schedule(static)
    do j = 1, nz
      do field = 1, fields
        moments(:, j, field) = row_moments(n, state(:, j, field))
      end do
      call row_extremes(m, n, state(:, j, i_rho), state(:, j, i_e), state(:, j, i_u), state(:, j, i_w), t, rate, &
          found(:, j))
      found(7:8, j) = 1
      if (planar) found(7:8, j) = spreads(m, moments(1, j, i_rho), moments(1, j, i_e), found(:, j))
    end do
    !$omp end parallel
  end subroutine survey_state

  !> The mean of a row and the variance about it.
  pure function row_moments(n, row) result(moments)
    integer, intent(in) :: n
    real(wp), intent(in) :: row(n)
    real(wp) :: moments(2), total(lanes), squares(lanes)
    integer :: i, l, whole

    ! Taken from the first value, which keeps the digits of a faint pattern.
    whole = n/lanes*lanes
    total = 0
    squares = 0
    do i = 0, whole - 1, lanes
      !$omp simd
      do l = 1, lanes
        total(l) = total(l) + (row(i + l) - row(1))
        squares(l) = squares(l) + (row(i + l) - row(1))**2
      end do
    end do
    moments = [sum(total) + sum(row(whole + 1:) - row(1)), sum(squares) + sum((row(whole + 1:) - row(1))**2)]/n
    moments = [row(1) + moments(1), abs(moments(2) - moments(1)**2)]
  end function row_moments

  !> The least density and energy; the greatest |w|, rate of crossing cells, squared sound speed, and
  !> cooling rate of the shortest wave that the mesh holds.
  pure subroutine row_extremes(m, n, rho, e, u, w, t, rate, found)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n
    real(wp), intent(in) :: rho(n), e(n), u(n), w(n)
    real(wp), intent(out) :: t(n), rate(n), found(6)
    real(wp) :: least_rho, least_e, upflow, crossing, sound, cooling, per_dx, per_dz, sideways, per_k2, diffusivity
    integer :: i

    per_dx = merge(1/m%dx, 0.0_wp, planar)
    per_dz = 1/m%dz
    t = temperature(m, rho, e)
    if (m%conductivity > 0) then
      rate = (6.4_wp*m%conductivity*(per_dx**2 + per_dz**2))*t/e
    else
      ! A bound on the sum over the pairs of weight*x/(1 + x), with x = 4/(optical depth of a cell)**2.
      call absorption(m, n, rho, t, rate)
      sideways = 4*(m%horizontal*per_dx**2 + m%vertical*per_dz**2 + 2*m%diagonal/(m%dx**2 + m%dz**2))
      associate (thin => m%horizontal + m%vertical + 2*m%diagonal)
        rate = 4*source_function(m, t)*rate*thin*sideways/(e*(sideways + thin*rate**2))
      end associate
    end if
    least_rho = huge(1.0_wp)
    least_e = huge(1.0_wp)
    upflow = 0
    crossing = 0
    sound = 0
    cooling = 0
    per_k2 = 1/(m%gamma*merge(6.4_wp, 4.0_wp, m%conductivity > 0)*(per_dx**2 + per_dz**2))
    !$omp simd private(diffusivity) reduction(min:least_rho, least_e) reduction(max:upflow, crossing, sound, cooling)
    do i = 1, n
      least_rho = min(least_rho, rho(i))
      least_e = min(least_e, e(i))
      upflow = max(upflow, abs(w(i)))
      diffusivity = min(rate(i)*per_k2, m%kinematic + m%dynamic/m%rho0)
      crossing = max(crossing, eased(abs(u(i))*per_dx, diffusivity*per_dx**2) &
          + eased(abs(w(i))*per_dz, diffusivity*per_dz**2))
      sound = max(sound, sound_speed_squared(m, rho(i), e(i)))
      cooling = max(cooling, rate(i))
    end do
    found = [least_rho, least_e, upflow, crossing, sound, cooling]
  end subroutine row_extremes

  !> How many times faster than the mean of a row its fastest points respond to forces, and cool.
  pure function spreads(m, rho, e, found)
    type(model_t), intent(in) :: m
    real(wp), intent(in) :: rho, e, found(6)
    real(wp) :: spreads(2), of_mean(6), t(1), rate(1)

    call row_extremes(m, 1, [rho], [e], [0.0_wp], [0.0_wp], t, rate, of_mean)
    spreads = found(5:6)/of_mean(5:6)
    if (m%dynamic > 0) spreads(1) = max(spreads(1), rho/found(1))
  end function spreads

  !> Where heat and momentum diffuse across a cell about as fast as they are carried, the implicit
  !> step damps the waves that advection would make grow, and may be longer.
  pure real(wp) function eased(crossing, diffusion)
    real(wp), value :: crossing, diffusion

    eased = max(crossing - diffusion/2, 0.7_wp*crossing)
  end function eased
end module survey
