!> LU factors of `lanes` banded matrices with one pattern, without pivoting.
!>
!> The solves are bound by memory, so each sweep reads its half of the factors once, front to back.
!> They are stored as A = D L U with unit triangles, whose entries stay within the range of any kind.
module banded
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use, intrinsic :: iso_fortran_env, only: int64
  use build_options, only: wp, fp, vector, lanes
  use spectra, only: parts
  implicit none (type, external)
  private
  public :: pattern_t, pattern_for, entry_of, factorise, substitute, reach, stored_factors, to_a_number

  !> So many factors take the room of one number.
  integer, parameter :: to_a_number = storage_size(1.0_wp)/storage_size(1.0_fp)

  !> Two stencils in a row couple mesh rows up to 5 apart, and `reach` apart among the `corner_rows` at a wall.
  integer, parameter :: interior_reach = 5, reach = 7, corner_rows = 9

  !> Row i holds columns first(i)..last(i). Those up to the diagonal follow entry lower(i), and the others
  !> follow upper(i) from right to left. On the diagonal, the factors hold the signed root of 1/D.
  type :: pattern_t
    integer :: n, entries, widest
    integer, allocatable :: first(:), last(:), lower(:), upper(:)
  end type pattern_t

contains

  !> The caller's room for the factors, as an array of their kind.
  function stored_factors(room, count) result(factors)
    integer(int64), intent(in) :: count
    real(wp), intent(in), target :: room(count)
    real(fp), pointer, contiguous :: factors(:)

    call c_f_pointer(c_loc(room), factors, [to_a_number*count])
  end function stored_factors

  !> For `unknowns` a row of the mesh.
  pure type(pattern_t) function pattern_for(unknowns, nz) result(p)
    integer, intent(in) :: unknowns, nz
    integer :: i, corner

    p%n = unknowns*nz
    corner = corner_rows*unknowns
    allocate (p%first(p%n), p%last(p%n), p%lower(p%n), p%upper(p%n))
    p%entries = 0
    do i = 1, p%n
      p%first(i) = merge(1, i - interior_reach*unknowns, i <= corner)
      p%last(i) = merge(p%n, i + interior_reach*unknowns, i > p%n - corner)
      if (i <= corner) p%last(i) = max(p%last(i), corner)
      if (i > p%n - corner) p%first(i) = min(p%first(i), p%n - corner + 1)
      p%lower(i) = p%entries
      p%entries = p%entries + i - p%first(i) + 1
    end do
    do i = p%n, 1, -1
      p%upper(i) = p%entries
      p%entries = p%entries + p%last(i) - i
    end do
    p%widest = maxval([p%last - p%first + 1, 1])
  end function pattern_for

  pure integer function entry_of(p, row, column)
    type(pattern_t), intent(in) :: p
    integer, intent(in) :: row, column

    entry_of = 1 + merge(p%lower(row) + column - p%first(row), p%upper(row) + p%last(row) - column, column <= row)
  end function entry_of

  !> The matrix `a` is used up.
  pure subroutine factorise(p, a, factors)
    type(pattern_t), intent(in) :: p
    real(wp), intent(inout) :: a(lanes, p%entries)
    real(fp), intent(out) :: factors(lanes, p%entries)
    real(wp) :: row(lanes, p%widest), multiplier(lanes), per_pivot(lanes)
    integer :: i, k, column, l, shift, last

    do i = 1, p%n
      shift = p%first(i) - 1
      do column = p%first(i), p%last(i)
        row(:, column - shift) = a(:, entry_of(p, i, column))
      end do
      do k = p%first(i), i - 1
        last = p%upper(k) + p%last(k) + 1
        multiplier = row(:, k - shift)
        do column = k + 1, p%last(k)
          !$omp simd
          do l = 1, lanes
            row(l, column - shift) = row(l, column - shift) - multiplier(l)*a(l, last - column)
          end do
        end do
      end do
      per_pivot = 1/row(:, i - shift)
      do column = p%first(i), i - 1
        factors(:, p%lower(i) + column - shift) = real(row(:, column - shift)*per_pivot, fp)
      end do
      last = p%upper(i) + p%last(i) + 1
      do column = i + 1, p%last(i)
        a(:, last - column) = row(:, column - shift)*per_pivot
        factors(:, last - column) = real(a(:, last - column), fp)
      end do
      factors(:, entry_of(p, i, i)) = real(sign(sqrt(abs(per_pivot)), per_pivot), fp)
    end do
  end subroutine factorise

  !> Solve in place. Rows go in twos, whose sums share their loads and do not wait for each other.
  pure subroutine substitute(p, a, x)
    type(pattern_t), intent(in) :: p
    real(fp), intent(in) :: a(lanes, p%entries)
    real(wp), intent(inout) :: x(lanes, parts, p%n)
    integer :: i, k, at, next
    real(wp), dimension(lanes) :: re, im, next_re, next_im

    do i = 1, p%n, 2
      at = p%lower(i) + 1 - p%first(i)
      call over_pivot(a(:, at + i), x(:, :, i), re, im)
      if (i == p%n) then
        do k = p%first(i), i - 1
          call subtract(a(:, at + k), x(:, :, k), re, im)
        end do
        call store(re, im, x(:, :, i))
        exit
      end if
      next = p%lower(i + 1) + 1 - p%first(i + 1)
      call over_pivot(a(:, next + i + 1), x(:, :, i + 1), next_re, next_im)
      do k = p%first(i), p%first(i + 1) - 1
        call subtract(a(:, at + k), x(:, :, k), re, im)
      end do
      do k = p%first(i + 1), i - 1
        call subtract(a(:, at + k), x(:, :, k), re, im)
        call subtract(a(:, next + k), x(:, :, k), next_re, next_im)
      end do
      call store(re, im, x(:, :, i))
      call subtract(a(:, next + i), x(:, :, i), next_re, next_im)
      call store(next_re, next_im, x(:, :, i + 1))
    end do
    do i = p%n - 1, 1, -2
      at = p%upper(i) + p%last(i) + 1
      re = x(:, 1, i)
      im = x(:, parts, i)
      if (i == 1) then
        do k = p%last(i), i + 1, -1
          call subtract(a(:, at - k), x(:, :, k), re, im)
        end do
        call store(re, im, x(:, :, i))
        exit
      end if
      next = p%upper(i - 1) + p%last(i - 1) + 1
      next_re = x(:, 1, i - 1)
      next_im = x(:, parts, i - 1)
      do k = p%last(i), p%last(i - 1) + 1, -1
        call subtract(a(:, at - k), x(:, :, k), re, im)
      end do
      do k = p%last(i - 1), i + 1, -1
        call subtract(a(:, at - k), x(:, :, k), re, im)
        call subtract(a(:, next - k), x(:, :, k), next_re, next_im)
      end do
      call store(re, im, x(:, :, i))
      call subtract(a(:, next - i), x(:, :, i), next_re, next_im)
      call store(next_re, next_im, x(:, :, i - 1))
    end do
  end subroutine substitute

  pure subroutine over_pivot(root, given, re, im)
    real(fp), intent(in) :: root(lanes)
    real(wp), intent(in) :: given(lanes, parts)
    real(wp), intent(out) :: re(lanes), im(lanes)
    real(wp) :: wide_root(lanes)
    integer :: l

    call widen(root, wide_root)
    !$omp simd
    do l = 1, lanes
      re(l) = wide_root(l)*abs(wide_root(l))*given(l, 1)
      im(l) = wide_root(l)*abs(wide_root(l))*given(l, parts)
    end do
  end subroutine over_pivot

  pure subroutine store(re, im, x)
    real(wp), intent(in) :: re(lanes), im(lanes)
    real(wp), intent(out) :: x(lanes, parts)

    x(:, parts) = im
    x(:, 1) = re
  end subroutine store

  pure subroutine subtract(factor, known, first, second)
    real(fp), intent(in) :: factor(lanes)
    real(wp), intent(in) :: known(lanes, parts)
    real(wp), intent(inout) :: first(lanes), second(lanes)
    real(wp) :: weight(lanes)
    integer :: l

    call widen(factor, weight)
    !$omp simd
    do l = 1, lanes
      first(l) = first(l) - weight(l)*known(l, 1)
      if (parts > 1) second(l) = second(l) - weight(l)*known(l, parts)
    end do
  end subroutine subtract

  !> On its own and unrolled, since a loop over numbers of both kinds wants two vectors' worth of lanes.
  pure subroutine widen(stored, values)
    real(fp), intent(in) :: stored(lanes)
    real(wp), intent(out) :: values(lanes)
    integer :: l

    if (lanes > vector) then
      !$omp simd ! where lanes > vector
      do l = 1, lanes
        values(l) = stored(l)
      end do
      return
    end if
    !GCC$ unroll 8
    do l = 1, lanes
      values(l) = stored(l)
    end do
  end subroutine widen
end module banded
