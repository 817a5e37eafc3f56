!> All that Python sees. Every routine releases the GIL. Large arrays are intent(inout) even where
!> they are only read, because f2py then refuses a wrong layout instead of copying.
module api
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none (type, external)
  private
  public :: implicit_sizes, rates, ray_fluxes, explicit_steps, implicit_factors, implicit_step, resolve
  public :: survey_rows, gas_from_energy, gas_from_temperature, optics, open_rays, periodic_rays, wall_link
  public :: z_operator, stencil_weights

contains

  !> The sizes that the caller must allocate for the implicit step.
  subroutine implicit_sizes(model, form, nx, nz, lane_count, entries, blocks, spectrum_size)
    use build_options, only: lanes
    use parameters, only: unpacked, fields
    use spectra, only: wave_blocks, parts
    use banded, only: pattern_t, pattern_for
    use background, only: unknown_count
    real(real64), intent(in) :: model(20)
    integer, intent(in) :: form, nx, nz
    integer, intent(out) :: lane_count, entries, blocks, spectrum_size
    type(pattern_t) :: pattern

    pattern = pattern_for(unknown_count(unpacked(model), form), nz)
    lane_count = lanes
    entries = pattern%entries
    blocks = wave_blocks(nx)
    spectrum_size = lanes*parts*(nz + 1)*fields*blocks
  end subroutine implicit_sizes

  subroutine rates(model, threads, state, result, light, wall_flux, nx, nz)
    !f2py threadsafe
    use parameters, only: unpacked
    use fluxes, only: update_t
    use explicit, only: evaluate
    integer, intent(in) :: threads, nx, nz
    real(real64), intent(in) :: model(20)
    real(real64), intent(inout) :: state(nx, nz, 4), result(nx, nz, 4), light(nx, nz, 3)
    real(real64), intent(out) :: wall_flux(nx, 2)

    !$omp parallel num_threads(threads)
    call evaluate(unpacked(model), nx, nz, state, update_t(), state, result, light, wall_flux)
    !$omp end parallel
  end subroutine rates

  !> The wall fluxes of `rates`, without the work on the gas.
  subroutine ray_fluxes(model, threads, state, light, wall_flux, nx, nz)
    !f2py threadsafe
    use parameters, only: unpacked, i_rho, i_e
    use radiation, only: radiative_heating
    integer, intent(in) :: threads, nx, nz
    real(real64), intent(in) :: model(20)
    real(real64), intent(inout) :: state(nx, nz, 4), light(nx, nz, 3)
    real(real64), intent(out) :: wall_flux(nx, 2)

    !$omp parallel num_threads(threads)
    call radiative_heating(unpacked(model), nx, nz, state(:, :, i_rho), state(:, :, i_e), light(:, :, 1), &
                           light(:, :, 2), light(:, :, 3), wall_flux)
    !$omp end parallel
  end subroutine ray_fluxes

  subroutine explicit_steps(model, threads, dt, steps, state, result, stages, light, nx, nz)
    !f2py threadsafe
    use parameters, only: unpacked
    use explicit, only: runge_kutta_steps
    integer, intent(in) :: threads, steps, nx, nz
    real(real64), intent(in) :: model(20), dt
    real(real64), intent(inout) :: state(nx, nz, 4), result(nx, nz, 4), stages(nx, nz, 4, 2), light(nx, nz, 3)

    call runge_kutta_steps(unpacked(model), nx, nz, dt, steps, threads, state, result, stages, light)
  end subroutine explicit_steps

  !> `mean` holds the profiles of rho and e, and the two boosts of background_for.
  subroutine implicit_factors(model, threads, form, nx, mean, shift, factors, nz, lane_count, entries, blocks)
    !f2py threadsafe
    use parameters, only: unpacked
    use background, only: background_for
    use implicit, only: factorise_all
    integer, intent(in) :: threads, form, nx, nz, lane_count, entries, blocks
    real(real64), intent(in) :: model(20), mean(nz, 4), shift
    real(real64), intent(inout) :: factors(lane_count, entries, blocks)

    call factorise_all(background_for(unpacked(model), form, nz, mean(:, 1), mean(:, 2), mean(:, 3:)), &
                       nx, shift, threads, entries, factors)
  end subroutine implicit_factors

  subroutine implicit_step(model, threads, form, mean, shift, factors, gain, a, c, estimate, state, result, k, &
                           spectrum, light, error, nx, nz, lane_count, entries, blocks, spectrum_size)
    !f2py threadsafe
    use parameters, only: unpacked
    use background, only: background_for
    use implicit, only: w_step
    integer, intent(in) :: threads, form, nx, nz, lane_count, entries, blocks, spectrum_size
    real(real64), intent(in) :: model(20), mean(nz, 4), shift, gain, a(5, 5), c(5, 5), estimate(5)
    real(real64), intent(inout) :: factors(lane_count, entries, blocks), state(nx, nz, 4), result(nx, nz, 4)
    real(real64), intent(inout) :: k(nx, nz, 4, 5), spectrum(spectrum_size), light(nx, nz, 3)
    real(real64), intent(out) :: error(2, nz, 4)

    call w_step(background_for(unpacked(model), form, nz, mean(:, 1), mean(:, 2), mean(:, 3:)), &
                nx, nz, a, c, estimate, shift, gain, threads, entries, factors, state, result, error, &
                k, spectrum, light)
  end subroutine implicit_step

  !> (shift - L)^-1 values for one wavenumber, factorising first if asked. Only in the build for columns.
  subroutine resolve(model, form, mean, k, shift, refactor, factors, values, nz, entries)
    !f2py threadsafe
    use parameters, only: unpacked
    use background, only: background_for
    use resolvent, only: solve_column
    integer, intent(in) :: form, nz, entries
    logical, intent(in) :: refactor
    real(real64), intent(in) :: model(20), mean(nz, 2), k, shift
    real(real64), intent(inout) :: factors(entries), values(nz, 4)

    call solve_column(background_for(unpacked(model), form, nz, mean(:, 1), mean(:, 2)), k, shift, refactor, &
                      factors, values)
  end subroutine resolve

  subroutine survey_rows(model, threads, state, moments, extremes, nx, nz)
    !f2py threadsafe
    use parameters, only: unpacked
    use survey, only: survey_state
    integer, intent(in) :: threads, nx, nz
    real(real64), intent(in) :: model(20)
    real(real64), intent(inout) :: state(nx, nz, 4)
    real(real64), intent(out) :: moments(2, nz, 4), extremes(8, nz)

    call survey_state(unpacked(model), nx, nz, threads, state, moments, extremes)
  end subroutine survey_rows

  subroutine gas_from_energy(model, rho, e, t, s, n)
    !f2py threadsafe
    use parameters, only: unpacked
    use gas, only: temperature, entropy
    integer, intent(in) :: n
    real(real64), intent(in) :: model(20), rho(n), e(n)
    real(real64), intent(out) :: t(n), s(n)

    t = temperature(unpacked(model), rho, e)
    s = entropy(unpacked(model), rho, e)
  end subroutine gas_from_energy

  subroutine gas_from_temperature(model, rho, t, e, p, sound_speed, n)
    !f2py threadsafe
    use parameters, only: unpacked
    use gas, only: energy, pressure, sound_speed_squared
    integer, intent(in) :: n
    real(real64), intent(in) :: model(20), rho(n), t(n)
    real(real64), intent(out) :: e(n), p(n), sound_speed(n)

    e = energy(unpacked(model), rho, t)
    p = pressure(unpacked(model), rho, e)
    sound_speed = sqrt(sound_speed_squared(unpacked(model), rho, e))
  end subroutine gas_from_temperature

  subroutine optics(model, rho, t, alpha, source, n)
    !f2py threadsafe
    use parameters, only: unpacked
    use opacity, only: absorption, source_function
    integer, intent(in) :: n
    real(real64), intent(in) :: model(20), rho(n), t(n)
    real(real64), intent(out) :: alpha(n), source(n)

    call absorption(unpacked(model), n, rho, t, alpha)
    source = source_function(unpacked(model), t)
  end subroutine optics

  subroutine open_rays(cell, link, source, q, flux, m, n)
    !f2py threadsafe
    use rays, only: solve_open
    integer, intent(in) :: m, n
    real(real64), intent(in) :: cell(m, n), link(m, n + 1), source(m, n + 2)
    real(real64), intent(out) :: q(m, n), flux(m, n + 1)

    call solve_open(m, n, cell, link, source, q, flux)
  end subroutine open_rays

  subroutine periodic_rays(path, alpha, source, q, m, n)
    !f2py threadsafe
    use build_options, only: lanes
    use rays, only: solve_periodic
    integer, intent(in) :: m, n
    real(real64), intent(in) :: path, alpha(m, n), source(m, n)
    real(real64), intent(out) :: q(m, n)
    real(real64) :: work(lanes, n, 3)
    integer :: first, l, ray(lanes)

    do first = 1, m, lanes
      ray = [(min(first + l, m), l=0, lanes - 1)]
      call solve_periodic(n, path, alpha(ray, :), source(ray, :), work(:, :, 1), work(:, :, 2), work(:, :, 3))
      q(first:ray(lanes), :) = work(:ray(lanes) - first + 1, :, 1)
    end do
  end subroutine periodic_rays

  !> The optical depth between a wall and the nearest mesh point, and what the wall adds to that link.
  subroutine wall_link(wall, path, nearest, next, depth, resistance, n)
    !f2py threadsafe
    use rays, only: wall_depth, wall_resistance
    integer, intent(in) :: wall, n
    real(real64), intent(in) :: path, nearest(n), next(n)
    real(real64), intent(out) :: depth(n), resistance

    depth = wall_depth(nearest, next, path)
    resistance = wall_resistance(wall)
  end subroutine wall_link

  subroutine z_operator(operator, scale, f, result, n, rows)
    !f2py threadsafe
    use stencils, only: apply_z
    integer, intent(in) :: operator, n, rows
    real(real64), intent(in) :: scale, f(n, rows)
    real(real64), intent(out) :: result(n, rows)

    call apply_z(operator, scale, n, rows - 1, f, result)
  end subroutine z_operator

  !> The quadrature weights next to a wall, and the interior weights of a difference and a mean.
  subroutine stencil_weights(centres, faces, difference, mean)
    use stencils, only: centre_weights, face_weights, d1, d2, d3, m1, m2, m3
    real(real64), intent(out) :: centres(6), faces(6), difference(3), mean(3)

    centres = centre_weights
    faces = face_weights
    difference = [d1, d2, d3]
    mean = [m1, m2, m3]
  end subroutine stencil_weights
end module api
