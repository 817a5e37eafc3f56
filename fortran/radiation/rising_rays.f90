!> A pair of rays from wall to wall, for a strip of columns at a time.
module rising_rays
  use build_options, only: wp, has_x
  use memory, only: gather_periodic
  use parameters, only: model_t, i_bottom, i_top, i_intensity, wall_maps
  use opacity, only: source_function
  use rays, only: eliminate, wall_depth, wall_resistance
  use tilting, only: shift_t, tilt_row
  implicit none (type, external)
  private
  public :: trace_strip, strip_work, is_tilted

  integer, parameter :: gain = 1, offset = 2, absorbs = 3
  integer, parameter :: a = 1, b = 2, q = 3, escape = 4, top_source = 5, emits = 6, line = 8, row_arrays = 11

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

  !> The n pairs that cross the highest level at columns start + 1.. of row y, and are moved by
  !> `shifts` on the others. Their heating is added to `gained`; that of a tilted pair must be
  !> shifted back first, so its weighted J - S is stored there instead.
  pure subroutine trace_strip(m, pair, shifts, nx, ny, nz, start, y, n, alpha, t, gained, wall_flux, work, v)
    type(model_t), intent(in) :: m
    integer, intent(in) :: pair, nx, ny, nz, start, y, n
    type(shift_t), intent(in) :: shifts(nz)
    real(wp), intent(in) :: alpha(nx, 0:ny - 1, nz), t(nx, 0:ny - 1, nz)
    real(wp), intent(inout) :: gained(nx, 0:ny - 1, nz), wall_flux(nx, 0:ny - 1, wall_maps)
    real(wp), intent(out) :: work(n, 3, nz), v(n, row_arrays)
    real(wp) :: weight, secant, path, lower_path
    integer :: i, j, used, upper, lower

    weight = m%ray_weight(pair)
    secant = m%ray_secant(pair)
    used = min(n, nx - start)

    call sample(nz, work(:, absorbs, nz), v(:, emits + iand(nz, 1)), v(1, line))
    v(:, top_source) = v(:, emits + iand(nz, 1))
    do j = nz, 2, -1
      upper = emits + iand(j, 1)
      lower = emits + iand(j - 1, 1)
      call sample(j - 1, work(:, absorbs, j - 1), v(:, lower), v(1, line))
      path = secant*m%dz(j)
      lower_path = secant*m%dz(j - 1)
      if (j == nz) then
        v(:, escape) = 1/(wall_depth(path*work(:, absorbs, nz), lower_path*work(:, absorbs, nz - 1)) &
                          + wall_resistance(m%top))
        v(:, a) = v(:, escape)
        v(:, b) = v(:, escape)*v(:, top_source)
      end if
      !$omp simd
      do i = 1, n
        call eliminate(path*work(i, absorbs, j), (path*work(i, absorbs, j) + lower_path*work(i, absorbs, j - 1))/2, &
                       v(i, upper) - v(i, lower), v(i, a), v(i, b), work(i, gain, j), work(i, offset, j))
      end do
    end do
    path = secant*m%dz(2)
    lower_path = secant*m%dz(1)
    v(:, q) = wall_depth(lower_path*work(:, absorbs, 1), path*work(:, absorbs, 2)) + wall_resistance(m%bottom)
    call eliminate(lower_path*work(:, absorbs, 1), v(:, q), v(:, emits + 1) - source_function(m, m%t_bot), &
                   v(:, a), v(:, b), work(:, gain, 1), work(:, offset, 1))

    v(:, q) = 0
    do j = 1, nz
      if (is_tilted(m, pair)) then
        !$omp simd
        do i = 1, used
          v(i, q) = work(i, gain, j)*(v(i, q) - work(i, offset, j))
          gained(start + i, y, j) = weight*v(i, q)
        end do
      else
        !$omp simd
        do i = 1, n
          v(i, q) = work(i, gain, j)*(v(i, q) - work(i, offset, j))
          v(i, a) = weight*work(i, absorbs, j)*v(i, q)
        end do
        call add_periodic(nx, gained(:, y, j), start + shifts(j)%cells(1), used, v(:, a))
      end if
    end do

    ! The flux through the floor is booked below where a ray leaves the top; only its mean is of use.
    v(:, a) = v(:, escape)*(v(:, q) + v(:, top_source))
    associate (walls => wall_flux(start + 1:start + used, y, :))
      if (pair == 0) walls = 0
      if (pair == 0) walls(:, i_intensity) = 2*v(:used, a)
      walls(:, i_bottom) = walls(:, i_bottom) + weight/secant*v(:used, b)
      walls(:, i_top) = walls(:, i_top) + weight/secant*v(:used, a)
    end associate

  contains

    pure subroutine sample(level, ray_alpha, ray_source, scratch)
      integer, value :: level
      real(wp), intent(out) :: ray_alpha(n), ray_source(n), scratch(4*n + 16)

      if (is_tilted(m, pair)) then
        call tilt_row(m, shifts(level), nx, ny, start, y, n, alpha(1, 0, level), t(1, 0, level), ray_alpha, &
                      ray_source, scratch)
      else if (has_x) then
        call gather_periodic(nx, alpha(:, y, level), start + shifts(level)%cells(1), n, ray_alpha)
        call gather_periodic(nx, t(:, y, level), start + shifts(level)%cells(1), n, ray_source)
        ray_source = source_function(m, ray_source)
      else
        ray_alpha(1) = alpha(1, 0, level)
        ray_source(1) = source_function(m, t(1, 0, level))
      end if
    end subroutine sample
  end subroutine trace_strip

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
end module rising_rays
