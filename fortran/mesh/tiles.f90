!> The mesh is swept from the bottom up in tiles: blocks of columns, of which only the latest levels
!> are kept.
!>
!> A level of a tile is one flat array. Its point i of row y, counted from 1 and 0, is i + y*pitch.
module tiles
  use omp_lib, only: omp_get_num_threads
  use build_options, only: wp, vector, has_x, has_y
  use memory, only: line, strip_width
  use parameters, only: model_t
  use ranks, only: own_rows, halo_rows
  implicit none (type, external)
  private
  public :: tile_t, span_t, own_tiles, own_tile, inner, widened, store_level, clear_tiles, rows_in_y, is_near
  public :: pitch, step_along, lo, hi, margin, y_halo

  integer, parameter :: widest = merge(merge(64, 256, has_y), 1, has_x), deepest = merge(48, 1, has_y)
  !> A larger tile spends less on its halo, but its levels must stay in a core's share of the cache.
  integer, parameter :: most_columns = deepest**2
  !> Fluxes are formed this far beyond a tile, and the state is read about twice as far.
  !> In x it is a whole vector, which keeps all rows aligned.
  integer, parameter :: margin = merge(merge(4, 8, has_y), 0, has_x), y_margin = merge(3, 0, has_y)
  integer, parameter :: pitch = widest + 4*margin
  !> Along an axis that a build lacks, a point is its own neighbour: differences vanish, and means change nothing.
  integer, parameter :: step_along(2) = merge([1, pitch], 0, [has_x, has_y])
  integer, parameter :: y_halo = merge(7, 0, has_y)
  !> Each row's first own point starts a cache line. The spare end keeps levels from lying a multiple of 4 kB apart,
  !> where they would share cache sets.
  integer, parameter :: lo = 1 - merge(max(2*margin, line), 0, has_x) - y_halo*pitch, &
                        hi = lo - 1 + (deepest + 2*y_halo)*pitch + merge(line, 0, has_x)

  !> n columns in each of `rows` rows, after x0 and y0 others, of a mesh of nx by ny.
  type :: tile_t
    integer :: nx, ny, x0, y0, n, rows
  end type tile_t

  !> Points first..last of rows front..back.
  type :: span_t
    integer :: first, last, front, back
  end type span_t

contains

  pure integer function rows_in_y(m)
    type(model_t), intent(in) :: m

    rows_in_y = merge(m%ny, 1, has_y)
  end function rows_in_y

  !> Whether a row, counted from 0 through all levels, lies within `reach` of a rank's own.
  pure logical function is_near(m, row, reach)
    type(model_t), intent(in) :: m
    integer, intent(in) :: row, reach

    is_near = .true.
    if (halo_rows(m) > reach) is_near = modulo(row - (m%halo - reach), m%ny) < own_rows(m) + 2*reach
  end function is_near

  !> How many cover a rank's own part of levels of n points.
  pure integer function own_tiles(m, n, threads)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, threads

    own_tiles = tile_count(n/rows_in_y(m), own_rows(m), threads)
  end function own_tiles

  pure type(tile_t) function own_tile(m, n, threads, number) result(t)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, threads, number

    t = tile_number(n/rows_in_y(m), own_rows(m), threads, number)
    t%ny = rows_in_y(m)
    t%y0 = t%y0 + halo_rows(m)
  end function own_tile

  pure integer function tile_count(nx, ny, threads)
    integer, intent(in) :: nx, ny, threads
    type(tile_t) :: t

    t = tile_number(nx, ny, threads, 0)
    tile_count = ((nx - 1)/t%n + 1)*((ny - 1)/t%rows + 1)
  end function tile_count

  !> The threads share the rows in y first, since short rows in x would waste their vectors.
  pure type(tile_t) function tile_number(nx, ny, threads, number) result(t)
    integer, intent(in) :: nx, ny, threads, number
    integer, parameter :: fewest_rows = 8
    integer :: width, across, down, rows

    width = strip_width(nx, widest, (threads - 1)/max(ny/fewest_rows, 1) + 1)
    across = (nx - 1)/width + 1
    down = (ny - 1)/min(deepest, max(most_columns/width, 1)) + 1
    do while (modulo(across*down, threads) /= 0 .and. (down + 1)*fewest_rows <= ny)
      down = down + 1
    end do
    rows = (ny - 1)/down + 1
    t = tile_t(nx, ny, modulo(number, across)*width, number/across*rows, 0, 0)
    t%n = min(width, nx - t%x0)
    t%rows = min(rows, ny - t%y0)
  end function tile_number

  !> Zero the levels tile by tile. On a node with several sockets, a page then lies beside the thread
  !> that sweeps it. Every thread of a team must call this.
  subroutine clear_tiles(nx, ny, levels, values)
    integer, intent(in) :: nx, ny, levels
    real(wp), intent(inout) :: values(nx, ny, levels)
    type(tile_t) :: t
    integer :: number

    !$omp do schedule(static)
    do number = 0, tile_count(nx, ny, omp_get_num_threads()) - 1
      t = tile_number(nx, ny, omp_get_num_threads(), number)
      values(t%x0 + 1:t%x0 + t%n, t%y0 + 1:t%y0 + t%rows, :) = 0
    end do
  end subroutine clear_tiles

  !> The tile's own points, rounded up to whole vectors in a form that tells the compiler so.
  pure type(span_t) function inner(t)
    type(tile_t), intent(in) :: t

    inner = span_t(1, merge((t%n + vector - 1)/vector*vector, 1, has_x), 0, merge(t%rows - 1, 0, has_y))
  end function inner

  pure type(span_t) function widened(t, in_x, in_y) result(span)
    type(tile_t), intent(in) :: t
    logical, value :: in_x, in_y

    span = inner(t)
    if (in_x .or. .not. has_y) span = span_t(1 - margin, span%last + margin, 0, span%back)
    if (in_y) span = span_t(span%first, span%last, -y_margin, span%back + y_margin)
  end function widened

  !> Put a tile's own points, by default zeros, into a `level` of the mesh that starts at the first of them.
  pure subroutine store_level(t, level, values)
    type(tile_t), intent(in) :: t
    real(wp), intent(inout) :: level(t%nx*(t%rows - 1) + t%n)
    real(wp), intent(in), optional :: values(lo:hi)
    integer :: y

    do y = 0, t%rows - 1
      if (present(values)) then
        level(y*t%nx + 1:y*t%nx + t%n) = values(y*pitch + 1:y*pitch + t%n)
      else
        level(y*t%nx + 1:y*t%nx + t%n) = 0
      end if
    end do
  end subroutine store_level
end module tiles
