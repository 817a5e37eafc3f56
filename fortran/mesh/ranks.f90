!> A box that is split over MPI ranks, into slabs of whole rows in y. A rank's levels have `m%halo` rows of each
!> neighbour beside its own. Without a split there is no halo, and the rows wrap round.
!>
!> Python sends the messages, so that one build serves every MPI library. The kernels pack them into the `mail`,
!> and call back to radtool/solver/physics/errands.py.
module ranks
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_f_procpointer, c_int, c_int64_t, c_null_funptr, c_null_ptr
  use build_options, only: wp, has_y
  use parameters, only: model_t, errand_swap, errand_gather
  implicit none (type, external)
  private
  public :: is_split, halo_rows, own_rows, rank_count, all_rows, first_row, mail, call_python
  public :: fill_halos, rows_in_mail, gather_rows, to_previous, to_next, from_previous, from_next

  !> A swap has four boxes of one size, in this order.
  integer, parameter :: to_previous = 1, to_next = 2, from_previous = 3, from_next = 4

  abstract interface
    subroutine callback(errand, count) bind(c)
      import :: c_int
      implicit none (type, external)
      integer(c_int), value :: errand, count
    end subroutine callback
  end interface

contains

  pure logical function is_split(m)
    type(model_t), intent(in) :: m

    is_split = halo_rows(m) > 0
  end function is_split

  pure integer function halo_rows(m)
    type(model_t), intent(in) :: m

    halo_rows = merge(m%halo, 0, has_y)
  end function halo_rows

  pure integer function own_rows(m)
    type(model_t), intent(in) :: m

    own_rows = merge(m%ny - 2*m%halo, 1, has_y)
  end function own_rows

  pure integer function rank_count(m)
    type(model_t), intent(in) :: m

    rank_count = size(m%first_rows) - 1
  end function rank_count

  pure integer function all_rows(m)
    type(model_t), intent(in) :: m

    all_rows = own_rows(m)
    if (is_split(m)) all_rows = nint(m%first_rows(rank_count(m)))
  end function all_rows

  !> Of any rank, in an endless line of copies of the box.
  pure integer function first_row(m, rank)
    type(model_t), intent(in) :: m
    integer, intent(in) :: rank
    integer :: within

    within = modulo(rank, rank_count(m))
    first_row = nint(m%first_rows(within)) + (rank - within)/rank_count(m)*all_rows(m)
  end function first_row

  !> The scratch that the threads share with Python.
  function mail(m)
    type(model_t), intent(in) :: m
    real(wp), pointer, contiguous :: mail(:)

    call c_f_pointer(transfer(from_digits(m%mail), c_null_ptr), mail, [from_digits(m%mail_size)])
  end function mail

  !> Every thread of a team must call this and the routines below, and so must every rank.
  subroutine call_python(m, errand, count)
    type(model_t), intent(in) :: m
    integer, intent(in) :: errand, count
    procedure(callback), pointer :: run

    call c_f_procpointer(transfer(from_digits(m%callback), c_null_funptr), run)
    !$omp barrier
    !$omp master
    call run(errand, count)
    !$omp end master
    !$omp barrier
  end subroutine call_python

  !> Fetch the nearest `rows` rows of both neighbours, on so many levels of n points.
  subroutine fill_halos(m, rows, n, levels, values)
    type(model_t), intent(in) :: m
    integer, intent(in) :: rows, n, levels
    real(wp), intent(inout) :: values(n, levels)
    real(wp), pointer, contiguous :: scratch(:)

    if (.not. is_split(m)) return
    scratch => mail(m)
    call swap_edges(n/m%ny*rows, n/m%ny*m%halo, n - n/m%ny*m%halo, scratch)

  contains

    !> The own points of a level are those after `before`, up to `last`.
    subroutine swap_edges(edge, before, last, boxes)
      integer, intent(in) :: edge, before, last
      real(wp), intent(inout) :: boxes(edge, levels, from_next)
      integer :: j

      !$omp do schedule(static)
      do j = 1, levels
        boxes(:, j, to_previous) = values(before + 1:before + edge, j)
        boxes(:, j, to_next) = values(last - edge + 1:last, j)
      end do
      call call_python(m, errand_swap, edge*levels)
      !$omp do schedule(static)
      do j = 1, levels
        values(before - edge + 1:before, j) = boxes(:, j, from_previous)
        values(last + 1:last + edge, j) = boxes(:, j, from_next)
      end do
    end subroutine swap_edges
  end subroutine fill_halos

  !> Room for `count` numbers on each of the `levels`, for every row of a split box. The own rows count from 1.
  function rows_in_mail(m, count, levels) result(by_row)
    type(model_t), intent(in) :: m
    integer, intent(in) :: count, levels
    real(wp), pointer, contiguous :: by_row(:, :, :), scratch(:)
    integer :: first

    nullify (by_row)
    if (.not. is_split(m)) return
    scratch => mail(m)
    first = 1 - first_row(m, m%rank)
    by_row(1:count, 1:levels, first:first + all_rows(m) - 1) => scratch
  end function rows_in_mail

  !> Complete such an array, of which each rank has filled its own rows.
  subroutine gather_rows(m, by_row)
    type(model_t), intent(in) :: m
    real(wp), intent(in), pointer, contiguous :: by_row(:, :, :)

    call call_python(m, errand_gather, size(by_row, 1)*size(by_row, 2))
  end subroutine gather_rows

  !> An address comes in digits of 16 bits, which the model's numbers hold exactly.
  pure integer(c_int64_t) function from_digits(digits)
    real(wp), intent(in) :: digits(4)
    integer :: place

    from_digits = 0
    do place = 1, 4
      from_digits = ior(from_digits, shiftl(nint(digits(place), c_int64_t), 16*(place - 1)))
    end do
  end function from_digits
end module ranks
