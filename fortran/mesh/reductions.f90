!> Every sum, mean and extreme over the points of a level. A row is reduced by one thread, and then the rows and the
!> levels in their order, so no result depends on the number of threads or ranks.
module reductions
  use build_options, only: wp, lanes
  implicit none (type, external)
  private
  public :: total, dot, total_and_dot, in_order, least, greatest, mean_and_variance, pooled, total_and_change

contains

  pure real(wp) function total(n, values)
    integer, intent(in) :: n
    real(wp), intent(in) :: values(n)
    integer :: i

    total = 0
    !$omp simd reduction(+:total)
    do i = 1, n
      total = total + values(i)
    end do
  end function total

  pure real(wp) function dot(n, weights, values)
    integer, intent(in) :: n
    real(wp), intent(in) :: weights(n), values(n)
    integer :: i

    dot = 0
    !$omp simd reduction(+:dot)
    do i = 1, n
      dot = dot + weights(i)*values(i)
    end do
  end function dot

  !> The sums of the weights w = one + other, and of w times the values.
  pure function total_and_dot(n, one, other, values) result(both)
    integer, intent(in) :: n
    real(wp), intent(in) :: one(n), other(n), values(n)
    real(wp) :: both(2), weights, products
    integer :: i

    weights = 0
    products = 0
    !$omp simd reduction(+:weights, products)
    do i = 1, n
      weights = weights + (one(i) + other(i))
      products = products + (one(i) + other(i))*values(i)
    end do
    both = [weights, products]
  end function total_and_dot

  !> The sums over the rows of what each has.
  pure function in_order(by_row) result(sums)
    real(wp), intent(in) :: by_row(:, :)
    real(wp) :: sums(size(by_row, 1))
    integer :: y

    sums = by_row(:, 1)
    do y = 2, size(by_row, 2)
      sums = sums + by_row(:, y)
    end do
  end function in_order

  !> Of the values, and the least `so_far`.
  pure real(wp) function least(n, values, so_far)
    integer, intent(in) :: n
    real(wp), intent(in) :: values(n), so_far
    integer :: i

    least = so_far
    !$omp simd reduction(min:least)
    do i = 1, n
      least = min(least, values(i))
    end do
  end function least

  !> Of the magnitudes, and the greatest `so_far`.
  pure real(wp) function greatest(n, values, so_far)
    integer, intent(in) :: n
    real(wp), intent(in) :: values(n), so_far
    integer :: i

    greatest = so_far
    !$omp simd reduction(max:greatest)
    do i = 1, n
      greatest = max(greatest, abs(values(i)))
    end do
  end function greatest

  !> Taken about the first value, which keeps the digits of a faint pattern.
  pure function mean_and_variance(n, row) result(moments)
    integer, intent(in) :: n
    real(wp), intent(in) :: row(n)
    real(wp) :: moments(2), sums(lanes), squares(lanes)
    integer :: i, l, whole

    whole = n/lanes*lanes
    sums = 0
    squares = 0
    do i = 0, whole - 1, lanes
      !$omp simd
      do l = 1, lanes
        sums(l) = sums(l) + (row(i + l) - row(1))
        squares(l) = squares(l) + (row(i + l) - row(1))**2
      end do
    end do
    moments = [sum(sums) + sum(row(whole + 1:) - row(1)), sum(squares) + sum((row(whole + 1:) - row(1))**2)]/n
    moments = [row(1) + moments(1), abs(moments(2) - moments(1)**2)]
  end function mean_and_variance

  !> The mean and the variance of a level, from those of its rows.
  pure function pooled(rows, by_row) result(moments)
    integer, intent(in) :: rows
    real(wp), intent(in) :: by_row(2, rows)
    real(wp) :: moments(2)

    moments = by_row(:, 1)
    if (rows == 1) return
    moments = mean_and_variance(rows, by_row(1, :))
    moments(2) = moments(2) + sum(by_row(2, :))/rows
  end function pooled

  !> The sums of `old`, and of new - old.
  pure function total_and_change(n, old, new) result(both)
    integer, intent(in) :: n
    real(wp), intent(in) :: old(n), new(n)
    real(wp) :: both(2), sums(lanes), changes(lanes)
    integer :: i, l, whole

    whole = n/lanes*lanes
    sums = 0
    changes = 0
    do i = 0, whole - 1, lanes
      !$omp simd
      do l = 1, lanes
        sums(l) = sums(l) + old(i + l)
        changes(l) = changes(l) + (new(i + l) - old(i + l))
      end do
    end do
    both = [sum(sums) + sum(old(whole + 1:)), sum(changes) + sum(new(whole + 1:) - old(whole + 1:))]
  end function total_and_change
end module reductions
