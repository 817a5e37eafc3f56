!> Who lies beside whom in the periodic box. No other module wraps an index. In a split box the rows beyond a
!> rank's own are its halos, which ranks.f90 fills.
module neighbours
  use build_options, only: wp, has_x, has_y
  use memory, only: prefetch
  use tiles, only: tile_t, span_t, inner, pitch, lo, hi, margin, y_halo
  implicit none (type, external)
  private
  public :: wrapped, following, load_level, prefetch_level, gather_periodic, prefetch_periodic, add_periodic
  public :: raise_to_neighbours

contains

  !> Where point i of an endless line lies among the n of one period. Both count from 0.
  pure integer function wrapped(i, n)
    integer, value :: i, n

    wrapped = modulo(i, n)
  end function wrapped

  !> wrapped(i + 1, n) for an i within the period, without a division.
  pure integer function following(i, n)
    integer, value :: i, n

    following = merge(0, i + 1, i + 1 == n)
  end function following

  !> Make each point of `largest` at least the values of a level at the four points around it.
  pure subroutine raise_to_neighbours(nx, ny, level, largest)
    integer, value :: nx, ny
    real(wp), intent(in) :: level(nx, 0:ny - 1)
    real(wp), intent(inout) :: largest(nx, 0:ny - 1)
    integer :: y

    do y = 0, ny - 1
      largest(:, y) = max(largest(:, y), level(:, following(y, ny)), level(:, wrapped(y - 1, ny)))
      largest(2:, y) = max(largest(2:, y), level(:nx - 1, y))
      largest(:nx - 1, y) = max(largest(:nx - 1, y), level(2:, y))
      largest(1, y) = max(largest(1, y), level(nx, y))
      largest(nx, y) = max(largest(nx, y), level(1, y))
    end do
  end subroutine raise_to_neighbours

  !> Copy a tile's part of a level with its halo: two margins in x, and `beyond` rows in y.
  pure subroutine load_level(t, beyond, level, copy)
    type(tile_t), intent(in) :: t
    integer, value :: beyond
    real(wp), intent(in) :: level(t%nx, 0:t%ny - 1)
    real(wp), intent(inout) :: copy(lo:hi)
    integer, parameter :: piece = max(2*margin, 1)
    type(span_t) :: r
    integer :: y, row, before, after, i

    if (.not. has_x) then
      copy(1) = level(1, 0)
      return
    end if
    r = inner(t)
    before = wrapped(t%x0 - piece, t%nx)
    after = wrapped(t%x0 + t%n, t%nx)
    row = merge(wrapped(t%y0 - beyond, t%ny), 0, has_y)
    do y = -min(beyond, y_halo), r%back + min(beyond, y_halo)
      if (modulo(ior(ior(t%nx, t%x0), t%n), piece) == 0) then
        ! In pieces of a fixed size, since rows in 3D are too short to pay for a loop's remainder.
        do i = 0, t%n - 1, piece
          copy(y*pitch + i + 1:y*pitch + i + piece) = level(t%x0 + i + 1:t%x0 + i + piece, row)
        end do
        copy(y*pitch + 1 - piece:y*pitch) = level(before + 1:before + piece, row)
        copy(y*pitch + t%n + 1:y*pitch + t%n + piece) = level(after + 1:after + piece, row)
      else
        call gather_periodic(t%nx, level(:, row), before, r%last + 2*piece, copy(y*pitch + 1 - piece))
      end if
      row = following(row, t%ny)
    end do
  end subroutine load_level

  !> Ask ahead for what `load_level` will read.
  pure subroutine prefetch_level(t, level)
    type(tile_t), intent(in) :: t
    real(wp), intent(in) :: level(t%nx)

    call prefetch_periodic(t%nx, level, t%x0 - 2*margin, t%n + 4*margin)
  end subroutine prefetch_level

  !> Copy n values of a row, skipping the first `offset` (of any sign).
  pure subroutine gather_periodic(nx, row, offset, n, copy)
    integer, intent(in) :: nx, offset, n
    real(wp), intent(in) :: row(nx)
    real(wp), intent(out) :: copy(n)
    integer :: done, from, run, i

    done = 0
    from = wrapped(offset, nx)
    do while (done < n)
      run = min(n - done, nx - from)
      !$omp simd
      do i = 1, run
        copy(done + i) = row(from + i)
      end do
      done = done + run
      from = 0
    end do
  end subroutine gather_periodic

  !> Ask ahead for what `gather_periodic` will read.
  pure subroutine prefetch_periodic(nx, row, offset, n)
    integer, intent(in) :: nx, offset, n
    real(wp), intent(in) :: row(nx)
    integer :: from, run

    from = wrapped(offset, nx)
    run = min(n, nx - from)
    call prefetch(row(from + 1), run)
    if (run < n) call prefetch(row, min(n - run, from))
  end subroutine prefetch_periodic

  !> Add up to nx values where `gather_periodic` would have read them.
  pure subroutine add_periodic(nx, row, offset, n, values)
    integer, intent(in) :: nx, offset, n
    real(wp), intent(inout) :: row(nx)
    real(wp), intent(in) :: values(n)
    integer :: from, run

    from = wrapped(offset, nx)
    run = min(n, nx - from)
    row(from + 1:from + run) = row(from + 1:from + run) + values(1:run)
    row(1:n - run) = row(1:n - run) + values(run + 1:n)
  end subroutine add_periodic
end module neighbours
