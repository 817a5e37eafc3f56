!> Which wavenumber in x stands in which lane of which block, and which blocks share their factors.
!>
!> A W-method bears an inexact operator, so short waves that differ by an eighth at most are all
!> solved as the shortest of them. Few factors are then read from memory, however wide the mesh.
module wave_order
  use build_options, only: lanes, has_x
  implicit none (type, external)
  private
  public :: order_t, order_for, wave_blocks

  !> A band of wavenumbers is cut into so many runs, each of which has one operator. The runs do not
  !> depend on `lanes`, so that all builds take the same step.
  integer, parameter :: runs = merge(8, 1, has_x)
  !> Lower wavenumbers hold the flow, and have an operator each.
  integer, parameter :: first_shared = 32

  type :: order_t
    !> (lane, block). One above nx/2 only fills its block.
    integer, allocatable :: wavenumber(:, :)
    !> The set of factors of each block, and the wavenumbers (lane, set) for which they are made.
    integer, allocatable :: set(:), solved_as(:, :)
  end type order_t

contains

  pure integer function wave_blocks(nx)
    integer, intent(in) :: nx

    wave_blocks = (nx/2/runs + 1)*(runs/lanes)
  end function wave_blocks

  pure type(order_t) function order_for(nx) result(order)
    integer, intent(in) :: nx
    integer :: solved_as(lanes, wave_blocks(nx)), starts(lanes), first, length, left, run, i, block, set

    allocate (order%wavenumber(lanes, wave_blocks(nx)), order%set(wave_blocks(nx)))
    first = 0
    block = 0
    set = 0
    do while (first <= nx/2)
      length = 1
      if (first >= first_shared) then
        ! An octave, or all that is left if that is hardly more.
        left = (nx/2 - first)/runs + 1
        length = merge(left, first/runs, left <= first/runs + 1)
      end if
      do run = 0, runs - 1, lanes
        starts = [(first + (run + i)*length, i=0, lanes - 1)]
        set = set + 1
        solved_as(:, set) = min(starts + length - 1, nx/2)
        do i = 0, length - 1
          block = block + 1
          order%wavenumber(:, block) = starts + i
          order%set(block) = set
        end do
      end do
      first = first + runs*length
    end do
    order%solved_as = solved_as(:, :set)
  end function order_for
end module wave_order
