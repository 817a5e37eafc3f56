!> The radiative heating of the whole mesh, from an opacity and a source law. It is the sum over the
!> pairs of opposite rays, each with its solid angle W, of W alpha (J - S).
module radiation
  use omp_lib, only: omp_get_num_threads
  use build_options, only: wp, lanes, has_x, has_y
  use memory, only: line, first_aligned, whole_vectors, strip_width
  use parameters, only: model_t, boundary_maps
  use tiles, only: rows_in_y
  use source_law, only: source_law_t
  use level_rays, only: rays_along_x, rays_along_y, level_work
  use tilting, only: shift_t, shift_of, add_back
  use rising_rays, only: trace_strip, strip_work, is_tilted
  implicit none (type, external)
  private
  public :: radiative_heating

  integer, parameter :: widest_strip = 128

contains

  !> Fill `heating` and `maps` for levels of n points; `excess` is scratch. Every thread of a team must call this.
  subroutine radiative_heating(m, law, n, nz, alpha, t, heating, excess, maps)
    type(model_t), intent(in) :: m
    type(source_law_t), intent(in) :: law
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: alpha(n*nz), t(n*nz)
    real(wp), intent(inout) :: heating(n*nz), excess(n*nz), maps(n, boundary_maps)
    real(wp), allocatable, target :: pool(:)
    type(shift_t), allocatable :: shifts(:)
    integer :: nx, ny, j, width, pair, first, at, last, rows

    ny = rows_in_y(m)
    nx = merge(n/ny, 1, has_x)
    width = nx
    if (has_x .and. .not. has_y) width = strip_width(nx, widest_strip, omp_get_num_threads())
    allocate (pool(max(level_work*lanes*whole_vectors(max(nx, ny)), strip_work(width, nz)) + line), shifts(nz))
    first = first_aligned(pool)

    !$omp do schedule(static)
    do j = 0, ny*nz - 1, merge(lanes, nz, has_x)
      rows = min(merge(lanes, nz, has_x), ny*nz - j)
      at = j*nx + 1
      last = at + rows*nx - 1
      if (.not. (has_x .and. m%horizontal > 0)) then
        if (law%is_first) heating(at:last) = 0
      else if (law%is_first) then
        call rays_along_x(m, law, nx, rows, alpha(at), t(at), heating(at), pool(first))
      else
        call rays_along_x(m, law, nx, rows, alpha(at), t(at), excess(at), pool(first))
        heating(at:last) = heating(at:last) + excess(at:last)
      end if
    end do
    if (has_y .and. m%horizontal > 0) then
      !$omp do schedule(static)
      do at = 1, n*nz, n
        call rays_along_y(m, law, nx, ny, alpha(at), t(at), heating(at), pool(first))
      end do
    end if

    do pair = 0, size(m%ray_weight) - 1
      call find_shifts(m, pair, nz, shifts)
      if (is_tilted(m, pair)) then
        call trace_pair(excess)
        !$omp do schedule(static)
        do j = 1, nz
          at = (j - 1)*n + 1
          call add_back(shifts(j), nx, ny, excess(at), alpha(at), heating(at), pool(first))
        end do
      else
        call trace_pair(heating)
      end if
    end do

  contains

    subroutine trace_pair(gained)
      real(wp), intent(inout) :: gained(n*nz)
      integer :: y, start

      !$omp do schedule(static) collapse(2)
      do y = 0, ny - 1
        do start = 0, nx - 1, width
          call trace_strip(m, law, pair, shifts, nx, ny, nz, merge(start, 0, has_x), merge(y, 0, has_y), &
                           merge(width, 1, has_x), alpha, t, gained, maps, pool(first), pool(first + 3*width*nz))
        end do
      end do
    end subroutine trace_pair
  end subroutine radiative_heating

  !> Where a pair crosses each level. One that is not tilted goes from mesh point to mesh point.
  pure subroutine find_shifts(m, pair, nz, shifts)
    type(model_t), intent(in) :: m
    integer, intent(in) :: pair, nz
    type(shift_t), intent(out) :: shifts(nz)
    real(wp) :: cells_per_height(2)
    integer :: j

    shifts = shift_t(0, 0)
    cells_per_height = [m%ray_slope_x(pair)/m%dx, merge(m%ray_slope_y(pair)/m%dy, 0.0_wp, has_y)]
    do j = 1, merge(nz, 0, has_x)
      if (is_tilted(m, pair)) then
        shifts(j) = shift_of((m%z(j) - m%z(nz))*cells_per_height)
      else
        shifts(j)%cells(1) = nint(cells_per_height(1)*m%dz(1))*(j - nz)
      end if
    end do
  end subroutine find_shifts
end module radiation
