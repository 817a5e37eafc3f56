!> All that Python sees. Every routine releases the GIL. Large arrays are intent(inout) even where
!> they are only read, because f2py then refuses a wrong layout instead of copying.
!> `model` and `table` are `Model.packed`, and the model holds the sizes of both. A state has nz + 1
!> levels of n points and nf fields, and `work` holds the arrays of a `Workspace`. The other
!> extents, such as nm of the boundary maps, are those of radtool/kernels/parameters.py.
! allow(assumed-size)
module api
  use, intrinsic :: iso_fortran_env, only: int64
  use build_options, only: wp
  implicit none (type, external)
  private
  public :: first_touch, rates, boundary_fluxes, statistics, explicit_steps, dissipated
  public :: complete_halos, room_in_mail, level_rays_along_y
  public :: implicit_sizes, implicit_factors, implicit_step, resolve
  public :: matter_state, matter_outputs, matter_derivatives, matter_energy, matter_bins
  public :: slanted_rays, spectral_intensity
  public :: emission, link_depths, wall_link, open_rays, periodic_rays, onto_rays, from_rays, conducted_out
  public :: lorentz_share, z_operator, stencil_weights

contains

  subroutine first_touch(threads, values, nx, ny, levels)
    !f2py threadsafe
    use tiles, only: clear_tiles
    integer, intent(in) :: threads, nx, ny, levels
    real(wp), intent(inout) :: values(nx, ny, levels)

    !$omp parallel num_threads(threads)
    call clear_tiles(nx, ny, levels, values)
    !$omp end parallel
  end subroutine first_touch

  !> d(state)/dt and, if there is room for them, the `fluxes` through the faces in z.
  subroutine rates(model, table, threads, state, result, work, maps, fluxes, n, nz, nf, nw, nm, room)
    !f2py threadsafe
    use parameters, only: unpacked, workspace
    use terms, only: update_t
    use stage, only: evaluate
    integer, intent(in) :: threads, n, nz, nf, nw, nm, room
    real(wp), intent(in), target :: model(*), table(*)
    real(wp), intent(inout), target :: work(n, nz, nw)
    real(wp), intent(inout) :: state(n, nz + 1, nf), result(n, nz + 1, nf), maps(n, nm), fluxes(room)

    !$omp parallel num_threads(threads)
    if (room > 1) then
      call evaluate(unpacked(model, table), n, nz, state, update_t(), state, result, workspace(n, nz, work), maps, &
                    fluxes)
    else
      call evaluate(unpacked(model, table), n, nz, state, update_t(), state, result, workspace(n, nz, work), maps)
    end if
    !$omp end parallel
  end subroutine rates

  !> The rays' part of the `maps`, and what an open bottom adds. With conduction, call `rates` first.
  subroutine boundary_fluxes(model, table, threads, state, work, maps, n, nz, nf, nw, nm)
    !f2py threadsafe
    use parameters, only: model_t, unpacked, workspace, i_flux_bottom
    use stage, only: matter_and_radiation
    use boundaries, only: add_advected_flux
    integer, intent(in) :: threads, n, nz, nf, nw, nm
    real(wp), intent(in), target :: model(*), table(*)
    real(wp), intent(inout), target :: work(n, nz, nw)
    real(wp), intent(inout) :: state(n, nz + 1, nf), maps(n, nm)
    type(model_t) :: m

    m = unpacked(model, table)
    !$omp parallel num_threads(threads)
    call matter_and_radiation(m, n, nz, state, workspace(n, nz, work), maps)
    !$omp end parallel
    if (m%open_bottom) call add_advected_flux(m, n, nz, state, maps(:, i_flux_bottom))
  end subroutine boundary_fluxes

  subroutine statistics(model, table, threads, weights, state, low, high, moments, lows, highs, spreads, n, nz, nf)
    !f2py threadsafe
    use parameters, only: unpacked
    use cfl, only: level_statistics
    integer, intent(in) :: threads, n, nz, nf, low, high
    real(wp), intent(in), target :: model(*), table(*)
    real(wp), intent(in) :: weights(5)
    real(wp), intent(inout) :: state(n, nz + 1, nf)
    real(wp), intent(out) :: moments(2, nz + 1, nf), lows(low, nz), highs(high, nz), spreads(2, nz)

    call level_statistics(unpacked(model, table), weights, n, nz, threads, state, moments, lows, highs, spreads)
  end subroutine statistics

  subroutine explicit_steps(model, table, threads, dt, steps, state, result, stages, work, maps, ny, added, &
                            n, nz, nf, nw, nm)
    !f2py threadsafe
    use parameters, only: unpacked, workspace
    use explicit, only: runge_kutta_steps
    integer, intent(in) :: threads, steps, ny, n, nz, nf, nw, nm
    real(wp), intent(in), target :: model(*), table(*)
    real(wp), intent(in) :: dt
    real(wp), intent(inout), target :: work(n, nz, nw)
    real(wp), intent(inout) :: state(n, nz + 1, nf), result(n, nz + 1, nf), stages(n, nz + 1, nf, 2), maps(n, nm)
    real(wp), intent(out) :: added(ny, nz, 2)

    call runge_kutta_steps(unpacked(model, table), n, nz, dt, steps, threads, state, result, stages, &
                           workspace(n, nz, work), maps, added)
  end subroutine explicit_steps

  subroutine complete_halos(model, table, threads, values, n, levels)
    !f2py threadsafe
    use parameters, only: model_t, unpacked
    use ranks, only: fill_halos
    integer, intent(in) :: threads, n, levels
    real(wp), intent(in), target :: model(*), table(*)
    real(wp), intent(inout) :: values(n, levels)
    type(model_t) :: m

    m = unpacked(model, table)
    !$omp parallel num_threads(threads)
    call fill_halos(m, m%halo, n, levels, values)
    !$omp end parallel
  end subroutine complete_halos

  !> The levels that the tilted rays of a split box keep at the end of the mail.
  subroutine room_in_mail(nz, levels)
    use passing_rays, only: levels_kept
    integer, intent(in) :: nz
    integer, intent(out) :: levels

    levels = levels_kept(nz)
  end subroutine room_in_mail

  !> Add the heating of the periodic pair along y to whole levels.
  subroutine level_rays_along_y(model, table, alpha, t, heating, nx, ny, levels)
    !f2py threadsafe
    use build_options, only: lanes
    use parameters, only: model_t, unpacked
    use source_law, only: gray_law
    use level_rays, only: rays_along_y, level_work
    integer, intent(in) :: nx, ny, levels
    real(wp), intent(in), target :: model(*), table(*)
    real(wp), intent(in) :: alpha(nx, ny, levels), t(nx, ny, levels)
    real(wp), intent(inout) :: heating(nx, ny, levels)
    real(wp), allocatable :: work(:)
    type(model_t) :: m
    integer :: j

    m = unpacked(model, table)
    allocate (work(lanes*ny*level_work))
    do j = 1, levels
      call rays_along_y(m, gray_law(m), nx, ny, alpha(:, :, j), t(:, :, j), heating(:, :, j), work)
    end do
  end subroutine level_rays_along_y

  !> The state after the shock diffusion of a step alone; p is its pressure.
  subroutine dissipated(model, table, dt, state, p, alfven_pressure, result, n, nz, nf)
    !f2py threadsafe
    use parameters, only: unpacked
    use shocks, only: dissipate
    integer, intent(in) :: n, nz, nf
    real(wp), intent(in), target :: model(*), table(*)
    real(wp), intent(in) :: dt, p(n, nz), alfven_pressure(n, nz), state(n, nz + 1, nf)
    real(wp), intent(inout) :: result(n, nz + 1, nf)

    call dissipate(unpacked(model, table), n, nz, dt, state, p, alfven_pressure, result)
  end subroutine dissipated

  !> The sizes that the caller must allocate for the implicit step; the spectrum's is that of one row in y.
  !> `entries` counts in numbers of the working precision, whatever the kind of the factors.
  subroutine implicit_sizes(model, table, form, nx, nz, lane_count, entries, sets, spectrum_size)
    use build_options, only: lanes
    use banded, only: to_a_number
    use parameters, only: unpacked
    use wave_order, only: order_t, order_for, wave_blocks
    use spectra, only: parts, slots
    use wave_solves, only: patterns_t, patterns_for
    use background, only: unknown_count
    real(wp), intent(in), target :: model(*), table(*)
    integer, intent(in) :: form, nx, nz
    integer, intent(out) :: lane_count, entries, sets, spectrum_size
    type(patterns_t) :: patterns
    type(order_t) :: order

    patterns = patterns_for(unknown_count(unpacked(model, table), form), nz)
    lane_count = lanes
    entries = (patterns%entries - 1)/to_a_number + 1
    order = order_for(nx)
    sets = size(order%solved_as, 2)
    spectrum_size = lanes*parts*(nz + 1)*slots*wave_blocks(nx)
  end subroutine implicit_sizes

  !> `mean` holds the profiles of rho and e, and the two boosts of background_for.
  subroutine implicit_factors(model, table, threads, form, nx, ny, mean, shift, factors, nz, lane_count, entries, &
                              sets)
    !f2py threadsafe
    use parameters, only: unpacked
    use background, only: background_for
    use banded, only: stored_factors, to_a_number
    use wave_order, only: order_for
    use wave_solves, only: factorise_all
    integer, intent(in) :: threads, form, nx, ny, nz, lane_count, entries, sets
    real(wp), intent(in), target :: model(*), table(*)
    real(wp), intent(in) :: mean(nz, 4), shift
    real(wp), intent(inout), target :: factors(lane_count, entries, sets)

    call factorise_all(background_for(unpacked(model, table), form, nz, mean(:, 1), mean(:, 2), mean(:, 3:)), &
                       order_for(nx), nx, ny, shift, threads, to_a_number*entries, &
                       stored_factors(factors, size(factors, kind=int64)))
  end subroutine implicit_factors

  subroutine implicit_step(model, table, threads, form, ny, mean, dt, shift, factors, gain, a, c, estimate, state, &
                           result, k, spectrum, work, error, added, n, nz, nf, nw, lane_count, entries, sets, &
                           spectrum_size)
    !f2py threadsafe
    use parameters, only: unpacked, workspace
    use background, only: background_for
    use banded, only: stored_factors, to_a_number
    use wave_order, only: order_for
    use implicit, only: w_step
    integer, intent(in) :: threads, form, ny, n, nz, nf, nw, lane_count, entries, sets, spectrum_size
    real(wp), intent(in), target :: model(*), table(*)
    real(wp), intent(in) :: mean(nz, 4), dt, shift, gain, a(5, 5), c(5, 5), estimate(5)
    real(wp), intent(inout), target :: factors(lane_count, entries, sets), work(n, nz, nw)
    real(wp), intent(inout) :: state(n, nz + 1, nf), result(n, nz + 1, nf), k(n, nz + 1, nf, 5), spectrum(spectrum_size)
    real(wp), intent(out) :: error(2, ny, nz, nf), added(ny, nz, 2)

    call w_step(background_for(unpacked(model, table), form, nz, mean(:, 1), mean(:, 2), mean(:, 3:)), &
                order_for(n/ny), n/ny, ny, nz, a, c, estimate, dt, shift, gain, threads, to_a_number*entries, &
                stored_factors(factors, size(factors, kind=int64)), state, result, error, added, k, spectrum, &
                workspace(n, nz, work))
  end subroutine implicit_step

  !> (shift - L)^-1 values for one wavenumber, factorising first if asked. Only in the build for columns.
  subroutine resolve(model, table, form, mean, k, shift, refactor, factors, values, nz, entries)
    !f2py threadsafe
    use parameters, only: unpacked
    use background, only: background_for
    use banded, only: stored_factors
    use resolvent, only: solve_column
    integer, intent(in) :: form, nz, entries
    logical, intent(in) :: refactor
    real(wp), intent(in), target :: model(*), table(*)
    real(wp), intent(in) :: mean(nz, 2), k, shift
    real(wp), intent(inout), target :: factors(entries)
    real(wp), intent(inout) :: values(nz, 4)

    call solve_column(background_for(unpacked(model, table), form, nz, mean(:, 1), mean(:, 2)), k, shift, refactor, &
                      stored_factors(factors, size(factors, kind=int64)), values)
  end subroutine resolve

  subroutine matter_state(model, table, rho, e, t, p, alpha, n)
    !f2py threadsafe
    use parameters, only: model_t, unpacked
    use gas, only: ideal_pressure, thermal_state
    integer, intent(in) :: n
    real(wp), intent(in), target :: model(*), table(*)
    real(wp), intent(in) :: rho(n), e(n)
    real(wp), intent(out) :: t(n), p(n), alpha(n)
    type(model_t) :: m

    m = unpacked(model, table)
    p = ideal_pressure(m, e)
    call thermal_state(m, n, rho, e, t, alpha, p)
  end subroutine matter_state

  subroutine matter_outputs(model, table, rho, e, s, ionization, margin, n)
    !f2py threadsafe
    use parameters, only: unpacked
    use gas, only: output_values
    integer, intent(in) :: n
    real(wp), intent(in), target :: model(*), table(*)
    real(wp), intent(in) :: rho(n), e(n)
    real(wp), intent(out) :: s(n), ionization(n), margin(n)

    call output_values(unpacked(model, table), n, rho, e, s, ionization, margin)
  end subroutine matter_outputs

  subroutine matter_derivatives(model, table, rho, e, p_rho, p_e, t_rho, t_e, n)
    !f2py threadsafe
    use parameters, only: unpacked
    use gas, only: slopes_t, matter_slopes
    integer, intent(in) :: n
    real(wp), intent(in), target :: model(*), table(*)
    real(wp), intent(in) :: rho(n), e(n)
    real(wp), intent(out) :: p_rho(n), p_e(n), t_rho(n), t_e(n)
    type(slopes_t), allocatable :: slopes(:)

    allocate (slopes(n))
    call matter_slopes(unpacked(model, table), n, rho, e, slopes)
    p_rho = slopes%p_rho
    p_e = slopes%p_e
    t_rho = slopes%t_rho
    t_e = slopes%t_e
  end subroutine matter_derivatives

  subroutine matter_energy(model, table, rho, t, e, n)
    !f2py threadsafe
    use parameters, only: unpacked
    use gas, only: energy
    integer, intent(in) :: n
    real(wp), intent(in), target :: model(*), table(*)
    real(wp), intent(in) :: rho(n), t(n)
    real(wp), intent(out) :: e(n)

    call energy(unpacked(model, table), n, rho, t, e)
  end subroutine matter_energy

  !> Of the bins `first` and `first + 1`.
  subroutine matter_bins(model, table, first, rho, e, alpha, t, n)
    !f2py threadsafe
    use parameters, only: unpacked
    use bins, only: two_bins
    integer, intent(in) :: first, n
    real(wp), intent(in), target :: model(*), table(*)
    real(wp), intent(in) :: rho(n), e(n)
    real(wp), intent(out) :: alpha(n, 2), t(n, 2)

    call two_bins(unpacked(model, table), first, n, n, rho, e, alpha, t)
  end subroutine matter_bins

  subroutine slanted_rays(values, run, column, on_rays, nz, nx, ny, n)
    !f2py threadsafe
    use emergent, only: along_slanted_rays
    integer, intent(in) :: nz, nx, ny, n, column(n)
    real(wp), intent(in) :: values(nz, nx, ny), run(nz)
    real(wp), intent(out) :: on_rays(nz, n)

    call along_slanted_rays(nz, nx, ny, n, values, run, column, on_rays)
  end subroutine slanted_rays

  subroutine spectral_intensity(log_alpha, log_planck, widths, at_t, at_rho, path, light, nc, steps, nt, nrho, nz, n)
    !f2py threadsafe
    use emergent, only: emergent_intensity
    integer, intent(in) :: nc, steps, nt, nrho, nz, n
    real(wp), intent(in) :: log_alpha(nc, steps, nt, nrho), log_planck(nc, nt), widths(steps)
    real(wp), intent(in) :: at_t(nz, n), at_rho(nz, n), path(nz)
    real(wp), intent(out) :: light(nc, n)

    call emergent_intensity(steps, nt, nrho, nz, n, log_alpha, log_planck, widths, at_t, at_rho, path, light)
  end subroutine spectral_intensity

  subroutine emission(model, table, t, source, n)
    !f2py threadsafe
    use parameters, only: unpacked
    use source_law, only: gray_law, source_function
    integer, intent(in) :: n
    real(wp), intent(in), target :: model(*), table(*)
    real(wp), intent(in) :: t(n)
    real(wp), intent(out) :: source(n)

    source = source_function(gray_law(unpacked(model, table)), t)
  end subroutine emission

  !> Along m rays through n cells: the optical depths between their centres.
  subroutine link_depths(geometric, cell, link, m, n)
    !f2py threadsafe
    use rays, only: link_depth
    integer, intent(in) :: m, n
    real(wp), intent(in) :: geometric, cell(m, n)
    real(wp), intent(out) :: link(m, n - 1)

    link = link_depth(cell(:, :n - 1), cell(:, 2:), geometric, geometric > 0)
  end subroutine link_depths

  subroutine open_rays(cell, link, source, q, flux, m, n)
    !f2py threadsafe
    use rays, only: solve_open
    integer, intent(in) :: m, n
    real(wp), intent(in) :: cell(m, n), link(m, n + 1), source(m, n + 2)
    real(wp), intent(out) :: q(m, n), flux(m, n + 1)

    call solve_open(m, n, cell, link, source, q, flux)
  end subroutine open_rays

  subroutine periodic_rays(path, alpha, source, q, m, n)
    !f2py threadsafe
    use build_options, only: lanes
    use rays, only: solve_periodic
    integer, intent(in) :: m, n
    real(wp), intent(in) :: path, alpha(m, n), source(m, n)
    real(wp), intent(out) :: q(m, n)
    real(wp) :: work(lanes, n, 3)
    integer :: first, l, ray(lanes)

    do first = 1, m, lanes
      ray = [(min(first + l, m), l=0, lanes - 1)]
      call solve_periodic(n, path, alpha(ray, :), source(ray, :), work(:, :, 1), work(:, :, 2), work(:, :, 3))
      q(first:ray(lanes), :) = work(:ray(lanes) - first + 1, :, 1)
    end do
  end subroutine periodic_rays

  !> The absorption and the source function where slanted rays cross some levels; see `shift_of`.
  subroutine onto_rays(model, table, run, alpha, t, ray_alpha, ray_source, nx, ny, levels)
    !f2py threadsafe
    use parameters, only: unpacked
    use source_law, only: gray_law
    use tilting, only: shift_of, tilt_row
    integer, intent(in) :: nx, ny, levels
    real(wp), intent(in), target :: model(*), table(*)
    real(wp), intent(in) :: alpha(nx, ny, levels), t(nx, ny, levels), run(2, levels)
    real(wp), intent(out) :: ray_alpha(nx, ny, levels), ray_source(nx, ny, levels)
    real(wp) :: line(4*nx + 16)
    integer :: j, y

    associate (law => gray_law(unpacked(model, table)))
      do j = 1, levels
        do y = 1, ny
          call tilt_row(law, shift_of(run(:, j)), nx, ny, 0, y - 1, nx, alpha(:, :, j), t(:, :, j), &
                        ray_alpha(:, y, j), ray_source(:, y, j), line)
        end do
      end do
    end associate
  end subroutine onto_rays

  !> The way back to the mesh.
  subroutine from_rays(run, on_rays, on_mesh, nx, ny, levels)
    !f2py threadsafe
    use tilting, only: shift_of, add_back
    integer, intent(in) :: nx, ny, levels
    real(wp), intent(in) :: on_rays(nx, ny, levels), run(2, levels)
    real(wp), intent(out) :: on_mesh(nx, ny, levels)
    real(wp), allocatable :: one(:), line(:)
    integer :: j

    allocate (one(nx*ny), line(2*nx + 1), source=1.0_wp)
    on_mesh = 0
    do j = 1, levels
      call add_back(shift_of(run(:, j)), nx, ny, 0, on_rays(:, :, j), one, on_mesh(:, :, j), line)
    end do
  end subroutine from_rays

  !> The optical depth between a wall and the nearest mesh point, from those of its cell and the next,
  !> and what the wall adds to that link.
  subroutine wall_link(wall, nearest, next, depth, resistance, n)
    !f2py threadsafe
    use rays, only: wall_depth, wall_resistance
    integer, intent(in) :: wall, n
    real(wp), intent(in) :: nearest(n), next(n)
    real(wp), intent(out) :: depth(n), resistance

    depth = wall_depth(nearest, next)
    resistance = wall_resistance(wall)
  end subroutine wall_link

  !> The flux that is conducted out through a wall, from the temperatures of the six levels next to it.
  subroutine conducted_out(model, table, at_top, t, flux, n)
    !f2py threadsafe
    use parameters, only: unpacked
    use stencils, only: wall_extrapolation
    use conduction, only: wall_conduction
    integer, intent(in) :: n
    logical, intent(in) :: at_top
    real(wp), intent(in), target :: model(*), table(*)
    real(wp), intent(in) :: t(n, 6)
    real(wp), intent(out) :: flux(n)
    real(wp), allocatable :: slope(:)

    allocate (slope(n))
    call wall_conduction(unpacked(model, table), at_top, n, matmul(t, wall_extrapolation), flux, slope)
  end subroutine conducted_out

  !> The share of the Lorentz force that the Alfven limit leaves.
  subroutine lorentz_share(alfven_speed_squared, per_limit, share, n)
    use alfven_limit, only: force_share
    integer, intent(in) :: n
    real(wp), intent(in) :: alfven_speed_squared(n), per_limit
    real(wp), intent(out) :: share(n)

    share = force_share(alfven_speed_squared, per_limit)
  end subroutine lorentz_share

  subroutine z_operator(operator, scale, f, result, n, rows)
    !f2py threadsafe
    use stencils, only: apply_z
    integer, intent(in) :: operator, n, rows
    real(wp), intent(in) :: scale(rows), f(n, rows)
    real(wp), intent(out) :: result(n, rows)

    call apply_z(operator, scale, n, rows - 1, f, result)
  end subroutine z_operator

  !> The quadrature weights next to a wall, and the interior weights of a difference and a mean.
  subroutine stencil_weights(centres, faces, difference, mean)
    use stencils, only: centre_weights, face_weights, d1, d2, d3, m1, m2, m3
    real(wp), intent(out) :: centres(6), faces(6), difference(3), mean(3)

    centres = centre_weights
    faces = face_weights
    difference = [d1, d2, d3]
    mean = [m1, m2, m3]
  end subroutine stencil_weights
end module api
