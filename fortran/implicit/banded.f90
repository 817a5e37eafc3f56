!> LU factors of `lanes` banded matrices with one pattern, without pivoting.
!>
!> The solves are bound by memory, so each sweep reads its half of the factors once, front to back.
module banded
  use build_options, only: wp, lanes
  use spectra, only: parts
  implicit none (type, external)
  private
  public :: pattern_t, pattern_for, entry_of, factorise, substitute, reach

  !> Two stencils in a row couple mesh rows up to 5 apart, and `reach` apart among the `corner_rows` at a wall.
  integer, parameter :: interior_reach = 5, reach = 7, corner_rows = 9

  !> Row i holds columns first(i)..last(i). Those left of the diagonal follow entry lower(i). The
  !> others follow upper(i) from right to left, the inverse of the pivot last.
  type :: pattern_t
    integer :: n, entries
    integer, allocatable :: first(:), last(:), lower(:), upper(:)
  end type pattern_t

contains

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
      p%entries = p%entries + i - p%first(i)
    end do
    do i = p%n, 1, -1
      p%upper(i) = p%entries
      p%entries = p%entries + p%last(i) - i + 1
    end do
  end function pattern_for

  pure integer function entry_of(p, row, column)
    type(pattern_t), intent(in) :: p
    integer, intent(in) :: row, column

    entry_of = 1 + merge(p%lower(row) + column - p%first(row), p%upper(row) + p%last(row) - column, column < row)
  end function entry_of

  pure subroutine factorise(p, a)
    type(pattern_t), intent(in) :: p
    real(wp), intent(inout) :: a(lanes, p%entries)
    real(wp) :: row(lanes, maxval(p%last - p%first) + 1), multiplier(lanes)
    integer :: i, k, column, l, shift, pivot

    do i = 1, p%n
      shift = p%first(i) - 1
      do column = p%first(i), p%last(i)
        row(:, column - shift) = a(:, entry_of(p, i, column))
      end do
      do k = p%first(i), i - 1
        pivot = entry_of(p, k, k)
        multiplier = row(:, k - shift)*a(:, pivot)
        a(:, entry_of(p, i, k)) = multiplier
        do column = k + 1, p%last(k)
          !$omp simd
          do l = 1, lanes
            row(l, column - shift) = row(l, column - shift) - multiplier(l)*a(l, pivot + k - column)
          end do
        end do
      end do
      row(:, i - shift) = 1/row(:, i - shift)
      do column = i, p%last(i)
        a(:, entry_of(p, i, column)) = row(:, column - shift)
      end do
    end do
  end subroutine factorise

  !> Solve in place.
  pure subroutine substitute(p, a, x)
    type(pattern_t), intent(in) :: p
    real(wp), intent(in) :: a(lanes, p%entries)
    real(wp), intent(inout) :: x(lanes, parts, p%n)
    real(wp) :: total(lanes, parts)
    integer :: i, k, l, at

    at = 0
    do i = 1, p%n
      total = x(:, :, i)
      do k = p%first(i), i - 1
        at = at + 1
        !$omp simd
        do l = 1, lanes
          total(l, 1) = total(l, 1) - a(l, at)*x(l, 1, k)
          if (parts > 1) total(l, parts) = total(l, parts) - a(l, at)*x(l, parts, k)
        end do
      end do
      x(:, :, i) = total
    end do
    do i = p%n, 1, -1
      total = x(:, :, i)
      do k = p%last(i), i + 1, -1
        at = at + 1
        !$omp simd
        do l = 1, lanes
          total(l, 1) = total(l, 1) - a(l, at)*x(l, 1, k)
          if (parts > 1) total(l, parts) = total(l, parts) - a(l, at)*x(l, parts, k)
        end do
      end do
      at = at + 1
      !$omp simd
      do l = 1, lanes
        x(l, 1, i) = total(l, 1)*a(l, at)
        x(l, parts, i) = total(l, parts)*a(l, at)
      end do
    end do
  end subroutine substitute
end module banded
