!> Shifts of a level that make a pair of rays upright (Nordlund 1982).
!>
!> The temperature goes over with cubic weights, since linear ones would spoil the diffusion limit.
!> The absorption goes over with linear weights, which keep it positive, and J - S comes back with
!> their transpose. So the cells absorb exactly what the rays lose, each by its own opacity.
module tilting
  use build_options, only: wp, has_y
  use neighbours, only: wrapped, following, gather_periodic
  use source_law, only: source_law_t, source_function
  implicit none (type, external)
  private
  public :: shift_t, shift_of, tilt_row, add_back, cubic, between

  !> So many whole cells in x and y, and a share of the next.
  type :: shift_t
    integer :: cells(2)
    real(wp) :: share(2)
  end type shift_t

contains

  !> `run` is where a ray crosses a level, in cells from where it crosses the highest.
  pure type(shift_t) function shift_of(run) result(s)
    real(wp), intent(in) :: run(2)

    s%cells = floor(run)
    s%share = run - s%cells
  end function shift_of

  !> Lagrange's weights of the point before and the two after. They apply to differences from the
  !> nearest, so that a uniform level stays so.
  pure function cubic(f) result(w)
    real(wp), intent(in) :: f
    real(wp) :: w(3)

    w = [-f*(1 - f)*(2 - f)*(1.0_wp/6), (1 + f)*f*(2 - f)/2, -(1 + f)*f*(1 - f)*(1.0_wp/6)]
  end function cubic

  pure real(wp) function between(w, before, at, next, last)
    real(wp), intent(in) :: w(3)
    real(wp), value :: before, at, next, last

    between = at + (w(1)*(before - at) + w(2)*(next - at) + w(3)*(last - at))
  end function between

  !> The absorption and the source function on n rays of row y, after `start` others. In 3D they are the whole row.
  pure subroutine tilt_row(law, s, nx, ny, start, y, n, alpha, t, ray_alpha, ray_source, line)
    type(source_law_t), intent(in) :: law
    type(shift_t), intent(in) :: s
    integer, value :: nx, ny, start, y, n
    real(wp), intent(in) :: alpha(nx, 0:ny - 1), t(nx, 0:ny - 1)
    real(wp), intent(out) :: ray_alpha(n), ray_source(n), line(0:2*n + 7, 2)
    real(wp) :: w(3), f, value
    integer :: i, at, row(-1:2)

    if (has_y) then
      row(-1) = wrapped(y + s%cells(2) - 1, ny)
      do i = 0, 2
        row(i) = following(row(i - 1), ny)
      end do
      w = cubic(s%share(2))
      f = s%share(2)
      ! Twice in a row, so that any shift in x can be read in one piece.
      !$omp simd private(value)
      do i = 1, nx
        value = alpha(i, row(0)) + f*(alpha(i, row(1)) - alpha(i, row(0)))
        line(i - 1, 1) = value
        line(i - 1 + nx, 1) = value
        value = between(w, t(i, row(-1)), t(i, row(0)), t(i, row(1)), t(i, row(2)))
        line(i - 1, 2) = value
        line(i - 1 + nx, 2) = value
      end do
      line(2*nx:2*nx + 1, :) = line(0:1, :)
      at = wrapped(s%cells(1) - 1, nx)
    else
      call gather_periodic(nx, alpha, start + s%cells(1) - 1, n + 3, line(:, 1))
      call gather_periodic(nx, t, start + s%cells(1) - 1, n + 3, line(:, 2))
      at = 0
    end if
    w = cubic(s%share(1))
    f = s%share(1)
    !$omp simd private(value)
    do i = 1, n
      ray_alpha(i) = line(at + i, 1) + f*(line(at + i + 1, 1) - line(at + i, 1))
      value = between(w, line(at + i - 1, 2), line(at + i, 2), line(at + i + 1, 2), line(at + i + 2, 2))
      ray_source(i) = source_function(law, value)
    end do
  end subroutine tilt_row

  !> Add to the heating of a level what it absorbs of the rays' weighted J - S. The `halo` rows are left out.
  pure subroutine add_back(s, nx, ny, halo, q, alpha, heating, line)
    type(shift_t), intent(in) :: s
    integer, value :: nx, ny, halo
    real(wp), intent(in) :: q(nx, 0:ny - 1), alpha(nx, 0:ny - 1)
    real(wp), intent(inout) :: heating(nx, 0:ny - 1)
    real(wp), intent(out) :: line(0:2*nx)
    real(wp) :: value, f, g
    integer :: i, y, at, near, far

    at = wrapped(-s%cells(1) - 1, nx)
    f = s%share(1)
    g = s%share(2)
    near = wrapped(halo - s%cells(2) - 1, ny)
    do y = halo, ny - halo - 1
      far = near
      near = following(far, ny)
      !$omp simd private(value)
      do i = 1, nx
        value = q(i, near)
        if (has_y) value = value + g*(q(i, far) - value)
        line(i - 1) = value
        line(i - 1 + nx) = value
      end do
      !$omp simd
      do i = 1, nx
        heating(i, y) = heating(i, y) + alpha(i, y)*(line(at + i) + f*(line(at + i - 1) - line(at + i)))
      end do
    end do
  end subroutine add_back
end module tilting
