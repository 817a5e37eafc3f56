!> Radiative heating of the whole mesh, summed over the pairs of rays.
module radiation
  use omp_lib, only: omp_get_num_threads
  use build_options, only: wp, lanes, planar
  use memory, only: line, first_aligned, whole_vectors, strip_width, gather_periodic, rows_to_lanes, lanes_to_rows
  use parameters, only: model_t, i_bottom, i_top
  use gas, only: temperature
  use opacity, only: absorption, source_function
  use rays, only: eliminate, wall_depth, wall_resistance, solve_periodic
  implicit none (type, external)
  private
  public :: radiative_heating

  integer, parameter :: widest_strip = merge(128, 1, planar)

contains

  !> Heating per volume and the upward flux through both walls; alpha and source are filled on the
  !> way. Every thread of a team must call this.
  subroutine radiative_heating(m, nx, nz, rho, e, alpha, source, heating, wall_flux)
    type(model_t), intent(in) :: m
    integer, intent(in) :: nx, nz
    real(wp), intent(in) :: rho(nx, nz), e(nx, nz)
    real(wp), intent(inout) :: alpha(nx, nz), source(nx, nz), heating(nx, nz), wall_flux(nx, 2)
    real(wp), allocatable, target :: pool(:)
    integer :: j, start, width, slant, first

    width = strip_width(nx, widest_strip, omp_get_num_threads())
    allocate (pool(max(5*lanes*whole_vectors(nx), 3*width*nz) + line))
    first = first_aligned(pool)
    if (planar) then
      !$omp do schedule(static)
      do j = 1, nz, lanes
        call horizontal_rays(m, nx, min(lanes, nz - j + 1), rho(1, j), e(1, j), alpha(1, j), source(1, j), &
                             heating(1, j), pool(first))
      end do
    else
      call emission(m, nz, rho, e, alpha, source)
      heating = 0
    end if
    do slant = 0, merge(2, 0, m%diagonal > 0)
      !$omp do schedule(static)
      do start = 0, nx - 1, width
        call slanted_rays(m, merge(nx, 1, planar), nz, start, merge(width, 1, planar), merge(-1, slant, slant == 2), &
                          alpha, source, heating, wall_flux, pool(first))
      end do
    end do
  end subroutine radiative_heating

  pure subroutine emission(m, n, rho, e, alpha, source)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n
    real(wp), intent(in) :: rho(n), e(n)
    real(wp), intent(out) :: alpha(n), source(n)

    source = temperature(m, rho, e)
    call absorption(m, n, rho, source, alpha)
    source = source_function(m, source)
  end subroutine emission

  !> Up to `lanes` rows at once, each in a lane of its own.
  pure subroutine horizontal_rays(m, nx, rows, rho, e, alpha, source, heating, work)
    type(model_t), intent(in) :: m
    integer, intent(in) :: nx, rows
    real(wp), intent(in) :: rho(nx, rows), e(nx, rows)
    real(wp), intent(out) :: alpha(nx, rows), source(nx, rows), heating(nx, rows), work(nx*lanes, 5)
    integer, parameter :: packed_alpha = 1, packed_source = 2, q = 3, scratch = 4
    integer :: row

    do row = 1, rows
      call emission(m, nx, rho(:, row), e(:, row), alpha(:, row), source(:, row))
    end do
    if (rows == lanes) then
      call rows_to_lanes(nx, nx, alpha, work(:, packed_alpha))
      call rows_to_lanes(nx, nx, source, work(:, packed_source))
    else
      work(:, packed_alpha) = pack(transpose(reshape(alpha, [nx, lanes], pad=alpha)), .true.)
      work(:, packed_source) = pack(transpose(reshape(source, [nx, lanes], pad=source)), .true.)
    end if
    call solve_periodic(nx, m%dx, work(:, packed_alpha), work(:, packed_source), work(:, q), &
                        work(:, scratch), work(:, scratch + 1))
    work(:, q) = m%horizontal*work(:, packed_alpha)*work(:, q)
    if (rows == lanes) then
      call lanes_to_rows(nx, nx, work(:, q), heating)
    else
      call lanes_to_rows(nx, nx, work(:, q), work(:, scratch))
      heating = reshape(work(:, scratch), [nx, rows])
    end if
  end subroutine horizontal_rays

  !> Add the n pairs that leave the lowest row at columns start + 1.., and move `slant` columns a row.
  pure subroutine slanted_rays(m, nx, nz, start, n, slant, alpha, source, heating, wall_flux, work)
    type(model_t), intent(in) :: m
    integer, intent(in) :: nx, nz, start, n, slant
    real(wp), intent(in) :: alpha(nx, nz), source(nx, nz)
    real(wp), intent(inout) :: heating(nx, nz), wall_flux(nx, 2)
    real(wp), intent(out) :: work(n, 3, nz)
    integer, parameter :: gain = 1, offset = 2, absorbs = 3
    real(wp), dimension(widest_strip) :: a, b, q, floor_link, escape, top_source
    real(wp) :: emits(widest_strip, 0:1), path, weight, flux_weight
    integer :: i, j, used, upper, lower

    path = merge(m%dz, hypot(m%dx, m%dz), slant == 0)
    weight = merge(m%vertical, m%diagonal, slant == 0)
    flux_weight = weight*m%dz/path
    used = min(n, nx - start)

    call gather_periodic(nx, source(:, nz), column(nz), n, emits(:, iand(nz, 1)))
    call gather_periodic(nx, alpha(:, nz), column(nz), n, work(:, absorbs, nz))
    call gather_periodic(nx, alpha(:, nz - 1), column(nz - 1), n, work(:, absorbs, nz - 1))
    top_source(1:n) = emits(1:n, iand(nz, 1))
    escape(1:n) = 1/(wall_depth(work(:, absorbs, nz), work(:, absorbs, nz - 1), path) + wall_resistance(m%wall(i_top)))
    a(1:n) = escape(1:n)
    b(1:n) = escape(1:n)*top_source(1:n)
    do j = nz, 2, -1
      upper = iand(j, 1)
      lower = 1 - upper
      call gather_periodic(nx, source(:, j - 1), column(j - 1), n, emits(:, lower))
      call gather_periodic(nx, alpha(:, j - 1), column(j - 1), n, work(:, absorbs, j - 1))
      !$omp simd
      do i = 1, n
        call eliminate(path*work(i, absorbs, j), path/2*(work(i, absorbs, j) + work(i, absorbs, j - 1)), &
                       emits(i, upper) - emits(i, lower), a(i), b(i), work(i, gain, j), work(i, offset, j))
      end do
    end do
    floor_link(1:n) = wall_depth(work(:, absorbs, 1), work(:, absorbs, 2), path) + wall_resistance(m%wall(i_bottom))
    call eliminate(path*work(:, absorbs, 1), floor_link(1:n), emits(1:n, 1) - source_function(m, m%t_bot), &
                   a(1:n), b(1:n), work(:, gain, 1), work(:, offset, 1))

    q(1:n) = 0
    do j = 1, nz
      !$omp simd
      do i = 1, n
        q(i) = work(i, gain, j)*(q(i) - work(i, offset, j))
        a(i) = weight*work(i, absorbs, j)*q(i)
      end do
      call add_periodic(nx, heating(:, j), column(j), used, a)
    end do
    if (slant == 0) wall_flux(start + 1:start + used, :) = 0
    call add_periodic(nx, wall_flux(:, i_bottom), column(1), used, flux_weight*b(1:n))
    call add_periodic(nx, wall_flux(:, i_top), column(nz), used, flux_weight*escape(1:n)*(q(1:n) + top_source(1:n)))

  contains

    pure integer function column(row)
      integer, intent(in) :: row

      column = start + slant*(row - 1)
    end function column
  end subroutine slanted_rays

  pure subroutine add_periodic(nx, row, offset, n, values)
    integer, intent(in) :: nx, offset, n
    real(wp), intent(inout) :: row(nx)
    real(wp), intent(in) :: values(n)
    integer :: from, run

    from = modulo(offset, nx)
    run = min(n, nx - from)
    row(from + 1:from + run) = row(from + 1:from + run) + values(1:run)
    row(1:n - run) = row(1:n - run) + values(run + 1:n)
  end subroutine add_periodic
end module radiation
