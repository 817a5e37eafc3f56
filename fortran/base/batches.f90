!> Logarithms and exponentials of a batch of points, always in whole vectors. The scalar functions are slower, and
!> round differently, so that a point's value would depend on its place in the batch.
module batches
  use build_options, only: wp, vector, has_x
  implicit none (type, external)
  private
  public :: batch, register, rounded_up, take_log, take_exp

  !> The most points in one call.
  integer, parameter :: batch = 64
  !> `vector` counts numbers of double precision.
  integer, parameter :: register = merge(vector*64/storage_size(1.0_wp), 1, has_x)

contains

  pure integer function rounded_up(n)
    integer, intent(in) :: n

    rounded_up = (n + register - 1)/register*register
  end function rounded_up

  !> Of the first n values. Those up to `rounded_up(n)` become zero.
  pure subroutine take_log(n, values)
    integer, value :: n
    real(wp), intent(inout) :: values(batch)
    integer :: first, i

    values(n + 1:rounded_up(n)) = 1
    do first = 0, n - 1, register
      !$omp simd
      do i = 1, register
        values(first + i) = log(values(first + i))
      end do
    end do
  end subroutine take_log

  pure subroutine take_exp(n, values)
    integer, value :: n
    real(wp), intent(inout) :: values(batch)
    integer :: first, i

    values(n + 1:rounded_up(n)) = 0
    do first = 0, n - 1, register
      !$omp simd
      do i = 1, register
        values(first + i) = exp(values(first + i))
      end do
    end do
  end subroutine take_exp
end module batches
