!> The radiative heating of the whole mesh, from an opacity and a source law. It is the sum over the
!> pairs of opposite rays, each with its solid angle W, of W alpha (J - S).
module radiation
  use omp_lib, only: omp_get_num_threads
  use build_options, only: wp, lanes, has_x, has_y
  use memory, only: line, first_aligned, whole_vectors, strip_width
  use parameters, only: model_t, boundary_maps, errand_rays_along_y
  use ranks, only: is_split, halo_rows, own_rows, mail, call_python
  use tiles, only: rows_in_y
  use source_law, only: source_law_t
  use level_rays, only: rays_along_x, rays_along_y, level_work
  use tilting, only: shift_t, add_back
  use rising_rays, only: trace_strip, strip_work, is_tilted, find_shifts
  use passing_rays, only: pass_tilted_pairs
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
    if (is_split(m) .and. m%horizontal > 0) then
      call rays_along_all_rows(m, n*nz, alpha, t, heating)
    else if (has_y .and. m%horizontal > 0) then
      !$omp do schedule(static)
      do at = 1, n*nz, n
        call rays_along_y(m, law, nx, ny, alpha(at), t(at), heating(at), pool(first))
      end do
    end if

    do pair = 0, size(m%ray_weight) - 1
      call find_shifts(m, pair, nz, shifts)
      if (is_tilted(m, pair) .and. is_split(m)) then
        call pass_tilted_pairs(m, law, nx, nz, alpha, t, heating, maps)
        exit
      else if (is_tilted(m, pair)) then
        call trace_pair(excess)
        !$omp do schedule(static)
        do j = 1, nz
          at = (j - 1)*n + 1
          call add_back(shifts(j), nx, ny, 0, excess(at), alpha(at), heating(at), pool(first))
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
      do y = halo_rows(m), halo_rows(m) + own_rows(m) - 1
        do start = 0, nx - 1, width
          call trace_strip(m, law, pair, shifts, nx, ny, nz, merge(start, 0, has_x), merge(y, 0, has_y), &
                           merge(width, 1, has_x), alpha, t, gained, maps, pool(first), pool(first + 3*width*nz))
        end do
      end do
    end subroutine trace_pair
  end subroutine radiative_heating

  !> A ring in y passes through every rank, so Python deals out whole levels.
  subroutine rays_along_all_rows(m, n, alpha, t, heating)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n
    real(wp), intent(in) :: alpha(n), t(n)
    real(wp), intent(inout) :: heating(n)
    real(wp), pointer, contiguous :: scratch(:), sent(:, :)
    integer :: i

    scratch => mail(m)
    sent(1:n, 1:3) => scratch
    !$omp do schedule(static)
    do i = 1, n
      sent(i, :) = [alpha(i), t(i), heating(i)]
    end do
    call call_python(m, errand_rays_along_y, n)
    !$omp do schedule(static)
    do i = 1, n
      heating(i) = sent(i, 3)
    end do
  end subroutine rays_along_all_rows
end module radiation
