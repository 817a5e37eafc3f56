!> A pair of rays from the bottom to the top, for a strip of columns at a time.
module rising_rays
  use build_options, only: wp, has_x
  use parameters, only: model_t, i_flux_bottom, i_flux_top, i_intensity, boundary_maps
  use neighbours, only: gather_periodic, prefetch_periodic, add_periodic
  use source_law, only: source_law_t, source_function
  use rays, only: eliminate, link_depth, wall_depth, wall_resistance
  use tilting, only: shift_t, tilt_row
  implicit none (type, external)
  private
  public :: trace_strip, strip_work, is_tilted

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
    real(wp) :: weight, secant, path, lower_path, cell, link, geometric
    logical :: is_blend
    integer :: i, j, n, used, upper, lower

    n = merge(width, 1, has_x)
    weight = m%ray_weight(pair)
    secant = m%ray_secant(pair)
    used = min(n, nx - start)
    geometric = m%geometric_share
    is_blend = geometric > 0

    call sample(nz, work(:, absorbs, nz), v(:, emits + iand(nz, 1)), v(1, line))
    v(:, top_source) = v(:, emits + iand(nz, 1))
    call sample(nz - 1, work(:, absorbs, nz - 1), q, v(1, line))
    v(:, escape) = 1/(wall_depth(secant*m%dz(nz)*work(:, absorbs, nz), secant*m%dz(nz - 1)*work(:, absorbs, nz - 1)) &
                      + wall_resistance(m%top))
    a = v(:, escape)
    b = a*v(:, top_source)
    do j = nz, 2, -1
      upper = emits + iand(j, 1)
      lower = emits + iand(j - 1, 1)
      call sample(j - 1, work(:, absorbs, j - 1), v(:, lower), v(1, line))
      if (m%prefetches) call prefetch_row(alpha, j - levels_ahead)
      if (m%prefetches) call prefetch_row(t, j - levels_ahead)
      path = secant*m%dz(j)
      lower_path = secant*m%dz(j - 1)
      !$omp simd private(cell, link)
      do i = 1, size(a)
        cell = path*work(i, absorbs, j)
        link = link_depth(cell, lower_path*work(i, absorbs, j - 1), geometric, is_blend)
        call eliminate(cell, link, v(i, upper) - v(i, lower), a(i), b(i), work(i, gain, j), work(i, offset, j))
      end do
    end do
    path = secant*m%dz(2)
    lower_path = secant*m%dz(1)
    q = wall_depth(lower_path*work(:, absorbs, 1), path*work(:, absorbs, 2)) + wall_resistance(m%bottom)
    call eliminate(lower_path*work(:, absorbs, 1), q, v(:, emits + 1) - source_function(law, law%t_bottom), &
                   a, b, work(:, gain, 1), work(:, offset, 1))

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

    ! The flux through the bottom is entered below where a ray leaves the top; only its mean is of use.
    a = v(:, escape)*(q + v(:, top_source))
    associate (walls => maps(start + 1:start + used, y, :))
      if (pair == 0 .and. law%is_first) walls = 0
      if (pair == 0) walls(:, i_intensity) = walls(:, i_intensity) + 2*a(:used)
      walls(:, i_flux_bottom) = walls(:, i_flux_bottom) + weight/secant*b(:used)
      walls(:, i_flux_top) = walls(:, i_flux_top) + weight/secant*a(:used)
    end associate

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
end module rising_rays
