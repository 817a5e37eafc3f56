!> A pair of rays from the bottom to the top, for a strip of columns at a time.
module rising_rays
  use build_options, only: wp, has_x, has_y
  use parameters, only: model_t, i_flux_bottom, i_flux_top, i_intensity, boundary_maps
  use neighbours, only: wrapped, gather_periodic, prefetch_periodic, add_periodic
  use source_law, only: source_law_t, source_function
  use rays, only: eliminate, link_depth, wall_depth, wall_resistance
  use tilting, only: shift_t, shift_of, tilt_row
  implicit none (type, external)
  private
  public :: trace_strip, strip_work, is_tilted, find_shifts, enter_top, cross_cell, reach_bottom, add_wall_flux

  !> The work space: of every level, and of one row. `emits` takes two levels in turn, and `line` the rest.
  integer, parameter :: gain = 1, offset = 2, absorbs = 3
  integer, parameter :: escape = 1, top_source = 2, emits = 3, line = 5, row_arrays = 8
  integer, parameter :: levels_ahead = 4

contains

  pure integer function strip_work(n, nz)
    integer, intent(in) :: n, nz

    strip_work = n*(3*nz + row_arrays) + 16
  end function strip_work

  !> Whether the pair passes between the mesh points.
  pure logical function is_tilted(m, pair)
    type(model_t), intent(in) :: m
    integer, intent(in) :: pair

    is_tilted = has_x .and. m%tilted .and. pair > 0
  end function is_tilted

  !> Where a pair crosses each level. One that is not tilted goes from mesh point to mesh point.
  pure subroutine find_shifts(m, pair, nz, shifts)
    type(model_t), intent(in) :: m
    integer, intent(in) :: pair, nz
    type(shift_t), intent(out) :: shifts(nz)
    real(wp) :: cells_per_height(2)
    integer :: j

    shifts = shift_t(0, 0)
    cells_per_height = [m%ray_slope_x(pair)/m%dx, merge(m%ray_slope_y(pair)/m%dy, 0.0_wp, has_y)]
    do j = 1, merge(nz, 0, has_x)
      if (is_tilted(m, pair)) then
        shifts(j) = shift_of((m%z(j) - m%z(nz))*cells_per_height)
      else
        shifts(j)%cells(1) = nint(cells_per_height(1)*m%dz(1))*(j - nz)
      end if
    end do
  end subroutine find_shifts

  !> The `width` pairs that cross the highest level at columns start + 1.. of row y, and are moved by
  !> `shifts` on the others. Their heating is added to `gained`; that of a tilted pair must be
  !> shifted back first, so its weighted J - S is stored there instead.
  pure subroutine trace_strip(m, law, pair, shifts, nx, ny, nz, start, y, width, alpha, t, gained, maps, work, v)
    type(model_t), intent(in) :: m
    type(source_law_t), intent(in) :: law
    integer, intent(in) :: pair, nx, ny, nz, start, y, width
    type(shift_t), intent(in) :: shifts(nz)
    real(wp), intent(in) :: alpha(nx, 0:ny - 1, nz), t(nx, 0:ny - 1, nz)
    real(wp), intent(inout) :: gained(nx, 0:ny - 1, nz), maps(nx, 0:ny - 1, boundary_maps)
    real(wp), intent(out) :: work(merge(width, 1, has_x), 3, nz), v(merge(width, 1, has_x), row_arrays)
    real(wp), dimension(merge(width, 1, has_x)) :: a, b, q
    real(wp) :: weight
    integer :: i, j, n, used, upper, lower, row

    n = merge(width, 1, has_x)
    weight = m%ray_weight(pair)
    used = min(n, nx - start)

    call sample(nz, work(:, absorbs, nz), v(:, emits + iand(nz, 1)), v(1, line))
    v(:, top_source) = v(:, emits + iand(nz, 1))
    call sample(nz - 1, work(:, absorbs, nz - 1), q, v(1, line))
    call enter_top(m, pair, nz, n, work(:, absorbs, nz), work(:, absorbs, nz - 1), v(:, top_source), a, b)
    v(:, escape) = a
    do j = nz, 2, -1
      upper = emits + iand(j, 1)
      lower = emits + iand(j - 1, 1)
      call sample(j - 1, work(:, absorbs, j - 1), v(:, lower), v(1, line))
      if (m%prefetches) call prefetch_row(alpha, j - levels_ahead)
      if (m%prefetches) call prefetch_row(t, j - levels_ahead)
      call cross_cell(m, pair, j, n, work(:, absorbs, j), work(:, absorbs, j - 1), v(:, upper), v(:, lower), a, b, &
                      work(:, gain, j), work(:, offset, j))
    end do
    call reach_bottom(m, law, pair, n, work(:, absorbs, 1), work(:, absorbs, 2), v(:, emits + 1), a, b, &
                      work(:, gain, 1), work(:, offset, 1))

    q = 0
    do j = 1, nz
      if (m%prefetches) call prefetch_row(gained, j + levels_ahead)
      if (is_tilted(m, pair)) then
        !$omp simd
        do i = 1, used
          q(i) = work(i, gain, j)*(q(i) - work(i, offset, j))
          gained(start + i, y, j) = weight*q(i)
        end do
      else
        !$omp simd
        do i = 1, size(a)
          q(i) = work(i, gain, j)*(q(i) - work(i, offset, j))
          a(i) = weight*work(i, absorbs, j)*q(i)
        end do
        if (has_x) then
          call add_periodic(nx, gained(:, y, j), start + shifts(j)%cells(1), used, a)
        else
          gained(1, 0, j) = gained(1, 0, j) + a(1)
        end if
      end if
    end do

    ! Of a slanted pair's fluxes only the means are of use. They are entered in the rows where passing_rays.f90
    ! has them.
    a = v(:, escape)*(q + v(:, top_source))
    associate (walls => maps(start + 1:start + used, y, :))
      if (pair == 0 .and. law%is_first) walls = 0
      if (pair == 0) walls(:, i_intensity) = walls(:, i_intensity) + 2*a(:used)
    end associate
    row = merge(wrapped(y + shifts(1)%cells(2), ny), 0, has_y)
    call add_wall_flux(m, pair, used, b, maps(start + 1, row, i_flux_bottom))
    row = merge(wrapped(y + shifts(nz - 1)%cells(2), ny), 0, has_y)
    call add_wall_flux(m, pair, used, a, maps(start + 1, row, i_flux_top))

  contains

    pure subroutine sample(level, ray_alpha, ray_source, scratch)
      integer, value :: level
      real(wp), intent(out) :: ray_alpha(size(a)), ray_source(size(a)), scratch(4*n + 16)

      if (is_tilted(m, pair)) then
        call tilt_row(law, shifts(level), nx, ny, start, y, n, alpha(1, 0, level), t(1, 0, level), ray_alpha, &
                      ray_source, scratch)
      else if (has_x) then
        call gather_periodic(nx, alpha(:, y, level), start + shifts(level)%cells(1), n, ray_alpha)
        call gather_periodic(nx, t(:, y, level), start + shifts(level)%cells(1), n, ray_source)
        ray_source = source_function(law, ray_source)
      else
        ray_alpha(1) = alpha(1, 0, level)
        ray_source(1) = source_function(law, t(1, 0, level))
      end if
    end subroutine sample

    pure subroutine prefetch_row(field, level)
      real(wp), intent(in) :: field(nx, nz)
      integer, value :: level

      if (level >= 1 .and. level <= nz) call prefetch_periodic(nx, field(:, level), start + shifts(level)%cells(1), n)
    end subroutine prefetch_row
  end subroutine trace_strip

  !> The relation F = a*Q + b at the highest cell, from its absorption and source and the absorption below.
  pure subroutine enter_top(m, pair, nz, n, alpha, alpha_below, source, a, b)
    type(model_t), intent(in) :: m
    integer, value :: pair, nz, n
    real(wp), intent(in) :: alpha(n), alpha_below(n), source(n)
    real(wp), intent(out) :: a(n), b(n)

    associate (secant => m%ray_secant(pair))
      a = 1/(wall_depth(secant*m%dz(nz)*alpha, secant*m%dz(nz - 1)*alpha_below) + wall_resistance(m%top))
    end associate
    b = a*source
  end subroutine enter_top

  !> Move it across the cell of level j, and the link below.
  pure subroutine cross_cell(m, pair, j, n, alpha, alpha_below, source, source_below, a, b, gains, offsets)
    type(model_t), intent(in) :: m
    integer, value :: pair, j, n
    real(wp), intent(in) :: alpha(n), alpha_below(n), source(n), source_below(n)
    real(wp), intent(inout) :: a(n), b(n)
    real(wp), intent(out) :: gains(n), offsets(n)
    real(wp) :: path, lower_path, geometric, cell, link
    logical :: is_blend
    integer :: i

    path = m%ray_secant(pair)*m%dz(j)
    lower_path = m%ray_secant(pair)*m%dz(j - 1)
    geometric = m%geometric_share
    is_blend = geometric > 0
    !$omp simd private(cell, link)
    do i = 1, merge(n, 1, has_x)
      cell = path*alpha(i)
      link = link_depth(cell, lower_path*alpha_below(i), geometric, is_blend)
      call eliminate(cell, link, source(i) - source_below(i), a(i), b(i), gains(i), offsets(i))
    end do
  end subroutine cross_cell

  !> And across the lowest cell. Then b is the flux through the bottom.
  pure subroutine reach_bottom(m, law, pair, n, alpha, alpha_above, source, a, b, gains, offsets)
    type(model_t), intent(in) :: m
    type(source_law_t), intent(in) :: law
    integer, value :: pair, n
    real(wp), intent(in) :: alpha(n), alpha_above(n), source(n)
    real(wp), intent(inout) :: a(n), b(n)
    real(wp), intent(out) :: gains(n), offsets(n)

    associate (path => m%ray_secant(pair)*m%dz(1), upper_path => m%ray_secant(pair)*m%dz(2))
      call eliminate(path*alpha, wall_depth(path*alpha, upper_path*alpha_above) + wall_resistance(m%bottom), &
                     source - source_function(law, law%t_bottom), a, b, gains, offsets)
    end associate
  end subroutine reach_bottom

  pure subroutine add_wall_flux(m, pair, n, along_rays, upward)
    type(model_t), intent(in) :: m
    integer, value :: pair, n
    real(wp), intent(in) :: along_rays(n)
    real(wp), intent(inout) :: upward(n)

    upward = upward + m%ray_weight(pair)/m%ray_secant(pair)*along_rays
  end subroutine add_wall_flux
end module rising_rays
