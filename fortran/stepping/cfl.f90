!> One pass over a state for all that the choice of the time step needs, level by level: the means
!> and variances of the fields, and the greatest rates. A step is stable while dt times each rate stays
!> below a number that depends on the scheme (the Courant-Friedrichs-Lewy condition):
!>
!>   advection  sum |u|/dx over the axes        waves  c k, with k**2 = sum 1/dx**2 and c**2 = c_s**2 + v_A**2
!>   cooling    that of the shortest wave of T
module cfl
  use build_options, only: wp, axes, has_x, has_y
  use parameters, only: model_t, face_axis, i_rho, i_e, i_uz, i_velocity, minima, i_least_rho, i_least_e, &
                        i_table_margin, maxima, i_greatest_uz, i_advection_rate, i_sound_speed_squared, &
                        i_alfven_speed_squared, i_cooling_rate, i_total_rate_squared, i_euler_rate_squared, &
                        i_bx, i_by, i_bz
  use batches, only: batch
  use ranks, only: is_split, halo_rows, own_rows, all_rows, rows_in_mail, gather_rows
  use tiles, only: rows_in_y
  use reductions, only: least, greatest, mean_and_variance, pooled
  use gas, only: thermal_response
  use bins, only: bin_slopes
  use source_law, only: gray_law
  use cooling, only: shortest_wave_cooling, k2_of_diffusion
  use alfven_limit, only: force_share
  implicit none (type, external)
  private
  public :: level_statistics

contains

  !> `weights` turn the rates of sound, advection, cooling, and cooling by Euler's method into inverse steps.
  !> The last is a further factor on sound and advection in a step that heats once.
  !> `spreads` say how many times faster than the mean of a level its fastest points respond to forces, and cool.
  !> In a split box the moments are those of whole levels, and the rest is of the rank's own rows.
  subroutine level_statistics(m, weights, points, nz, threads, state, moments, lows, highs, spreads)
    type(model_t), intent(in) :: m
    integer, intent(in) :: points, nz, threads
    real(wp), intent(in) :: weights(5), state(points, 0:nz, m%fields)
    real(wp), intent(out) :: moments(2, 0:nz, m%fields), lows(minima, nz), highs(maxima, nz), spreads(2, nz)
    integer, parameter :: responses(2) = [i_sound_speed_squared, i_cooling_rate]
    real(wp) :: mean_lows(minima), mean_highs(maxima), at_rest(size(face_axis))
    real(wp), pointer, contiguous :: gathered(:, :, :)
    integer :: j, f, nx, y, x, at, face

    nx = merge(points/rows_in_y(m), 1, has_x)
    gathered => rows_in_mail(m, 2, (nz + 1)*m%fields)
    !$omp parallel num_threads(threads) private(f, y, x, at, face, mean_lows, mean_highs, at_rest)
    if (is_split(m)) then
      !$omp do schedule(static)
      do j = 0, nz
        do f = 1, m%fields
          gathered(:, j*m%fields + f, 1:own_rows(m)) = moments_by_row(j, f)
        end do
      end do
      call gather_rows(m, gathered)
    end if
    !$omp do schedule(static)
    do j = 1, nz
      do f = 1, m%fields
        moments(:, j, f) = level_moments(j, f)
        if (j > 1) cycle
        moments(:, 0, f) = 0
        if (face_axis(f) == 3) moments(:, 0, f) = level_moments(0, f)
      end do
      lows(:, j) = huge(1.0_wp)
      highs(:, j) = 0
      ! Nothing flows through the top. The bottom's flow is judged in its place, against the thinnest cells.
      face = merge(0, j, j == nz)
      do y = halo_rows(m), halo_rows(m) + own_rows(m) - 1
        do x = 1, nx, batch
          at = x + y*nx
          call take_extremes(m, weights, j, min(batch, nx - x + 1), points*(nz + 1), state(at, j, 1), &
                             state(at, face, i_uz), lows(:, j), highs(:, j))
        end do
      end do
      spreads(:, j) = 1
      if (.not. has_x) cycle
      at_rest = 0
      at_rest(i_rho:i_e) = moments(1, j, i_rho:i_e)
      mean_lows = 0
      mean_highs = 0
      call take_extremes(m, weights, j, 1, 1, at_rest, at_rest(i_uz), mean_lows, mean_highs)
      spreads(:, j) = highs(responses, j)/mean_highs(responses)
      if (m%dynamic > 0) spreads(1, j) = max(spreads(1, j), at_rest(i_rho)/lows(i_least_rho, j))
    end do
    !$omp end parallel

  contains

    pure function moments_by_row(level, field) result(by_row)
      integer, intent(in) :: level, field
      real(wp) :: by_row(2, own_rows(m))
      integer :: row

      do row = 1, own_rows(m)
        by_row(:, row) = mean_and_variance(nx, state((halo_rows(m) + row - 1)*nx + 1, level, field))
      end do
    end function moments_by_row

    pure function level_moments(level, field) result(both)
      integer, intent(in) :: level, field
      real(wp) :: both(2)

      if (is_split(m)) then
        both = pooled(all_rows(m), gathered(:, level*m%fields + field, :))
      else
        both = pooled(all_rows(m), moments_by_row(level, field))
      end if
    end function level_moments
  end subroutine level_statistics

  !> Take n points of level j into `lows` and `highs`. The fields of `points` lie `stride` apart.
  ! allow(assumed-size)
  pure subroutine take_extremes(m, weights, j, n, stride, points, w, lows, highs)
    type(model_t), intent(in) :: m
    integer, intent(in) :: j, n, stride
    real(wp), intent(in) :: weights(5), points(stride, *), w(n)
    real(wp), intent(inout) :: lows(minima), highs(maxima)
    real(wp), dimension(batch) :: t, alpha, sound, t_by_e, margin, cools, advects, alfven, thrice, once
    real(wp) :: per_dx(2), per_dz, k2, viscosity, to_diffusivity, diffusivity, waves, both
    integer :: i, axis

    per_dx = [merge(1/m%dx, 0.0_wp, has_x), merge(1/m%dy, 0.0_wp, has_y)]
    per_dz = m%per_dz(j)
    k2 = per_dx(1)**2 + per_dx(2)**2 + per_dz**2
    call thermal_response(m, n, points(:n, i_rho), points(:n, i_e), t, alpha, sound, t_by_e, margin)
    if (m%bins == 1) then
      call shortest_wave_cooling(m, gray_law(m), j, per_dx, n, points(:n, i_e), t, alpha, t_by_e, cools)
    else
      call cooling_in_bins(m, j, per_dx, n, points(:n, i_rho), points(:n, i_e), cools)
    end if
    viscosity = m%kinematic + m%dynamic/m%rho0
    ! At constant pressure, heat diffuses more slowly by up to gamma.
    to_diffusivity = 1/(m%gamma*k2_of_diffusion(m)*k2)
    !$omp simd private(diffusivity)
    do i = 1, n
      diffusivity = cools(i)*to_diffusivity
      advects(i) = 0
      do axis = 1, axes
        advects(i) = advects(i) + damped_advection(points(i, i_velocity(axis)), per_dx(axis), viscosity, diffusivity)
      end do
      advects(i) = advects(i) + damped_advection(w(i), per_dz, viscosity, diffusivity)
    end do
    lows(i_least_rho) = least(n, points(:n, i_rho), lows(i_least_rho))
    lows(i_least_e) = least(n, points(:n, i_e), lows(i_least_e))
    lows(i_table_margin) = least(n, margin, lows(i_table_margin))
    highs(i_greatest_uz) = greatest(n, w, highs(i_greatest_uz))
    highs(i_advection_rate) = greatest(n, advects, highs(i_advection_rate))
    highs(i_sound_speed_squared) = greatest(n, sound, highs(i_sound_speed_squared))
    highs(i_cooling_rate) = greatest(n, cools, highs(i_cooling_rate))
    if (m%magnetic) then
      alfven(:n) = (points(:n, i_bx)**2 + points(:n, i_by)**2 + points(:n, i_bz)**2)/points(:n, i_rho)
      alfven(:n) = alfven(:n)*force_share(alfven(:n), m%per_alfven_limit)
      highs(i_alfven_speed_squared) = greatest(n, alfven, highs(i_alfven_speed_squared))
      sound(:n) = sound(:n) + alfven(:n)
    end if
    if (.not. m%tabulated) return
    !$omp simd private(waves, both)
    do i = 1, n
      waves = weights(1)*sqrt(sound(i)*k2)
      thrice(i) = (waves + weights(2)*advects(i))**2 + (weights(3)*cools(i))**2
      both = waves + beyond_waves(weights(2)*abs(w(i))*per_dz, waves*(per_dz**2/k2))
      do axis = 1, axes
        both = both + beyond_waves(weights(2)*abs(points(i, i_velocity(axis)))*per_dx(axis), waves*(per_dx(axis)**2/k2))
      end do
      once(i) = (weights(5)*both)**2 + (weights(4)*cools(i))**2
    end do
    highs(i_total_rate_squared) = greatest(n, thrice, highs(i_total_rate_squared))
    highs(i_euler_rate_squared) = greatest(n, once, highs(i_euler_rate_squared))
  end subroutine take_extremes

  !> What the rate of advection along an axis adds to that of the waves, of which this axis has a `share`. It is less
  !> than the plain sum: on a staggered mesh the fastest wave is the zigzag, which is not advected at all.
  !> The form bounds the highest frequency that the stencils give, over all wavenumbers.
  pure real(wp) function beyond_waves(advection, share)
    real(wp), value :: advection, share

    beyond_waves = advection**2/(advection + 0.2_wp*share)
  end function beyond_waves

  pure subroutine cooling_in_bins(m, j, per_dx, n, rho, e, rate)
    type(model_t), intent(in) :: m
    integer, intent(in) :: j, n
    real(wp), intent(in) :: per_dx(2), rho(n), e(n)
    real(wp), intent(out) :: rate(n)
    real(wp) :: alpha(batch, 2), t(batch, 2), t_by_e(batch, 2), of_bin(batch)
    integer :: bin, own

    rate = 0
    do bin = 0, m%bins - 1
      own = 1 + modulo(bin, 2)
      if (own == 1) call bin_slopes(m, bin, n, rho, e, alpha, t, t_by_e)
      call shortest_wave_cooling(m, gray_law(m), j, per_dx, n, e, t(:, own), alpha(:, own), t_by_e(:, own), of_bin)
      rate = rate + of_bin(:n)
    end do
  end subroutine cooling_in_bins

  !> |u|/dx, lowered where heat and momentum diffuse across a cell about as fast as they are carried: there
  !> the implicit step damps the waves that advection would make grow. The straight lines follow its region
  !> of stability, for the flow and for the entropy, which the upwind bias damps as well.
  pure real(wp) function damped_advection(u, per_dx, viscosity, diffusivity)
    real(wp), value :: u, per_dx, viscosity, diffusivity
    real(wp) :: rate, of_momentum, of_heat

    rate = abs(u)*per_dx
    of_momentum = viscosity*per_dx**2
    of_heat = diffusivity*per_dx**2
    damped_advection = max(rate - of_momentum/2, rate - 0.85_wp*of_heat, 0.935_wp*rate - of_heat/2, 0.7_wp*rate)
  end function damped_advection
end module cfl
