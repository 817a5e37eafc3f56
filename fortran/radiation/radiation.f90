!> Radiative heating of the whole mesh, summed over the pairs of rays.
module radiation
  use omp_lib, only: omp_get_num_threads
  use build_options, only: wp, lanes, has_x, has_y
  use memory, only: line, first_aligned, whole_vectors, strip_width
  use parameters, only: model_t, rows_in_y, wall_maps, light_fields, i_alpha, i_t, i_heating, i_p, i_tilted
  use gas, only: radiating_state
  use level_rays, only: rays_along_x, rays_along_y, level_work
  use tilting, only: shift_t, shift_of, add_back
  use rising_rays, only: trace_strip, strip_work, is_tilted
  implicit none (type, external)
  private
  public :: radiative_heating

  integer, parameter :: widest_strip = 128

contains

  !> Fill `light` and `wall_flux` for levels of n points. Every thread of a team must call this.
  subroutine radiative_heating(m, n, nz, rho, e, light, wall_flux)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: rho(n*nz), e(n*nz)
    real(wp), intent(inout) :: light(n*nz, light_fields), wall_flux(n, wall_maps)
    real(wp), allocatable, target :: pool(:)
    type(shift_t), allocatable :: shifts(:)
    integer :: nx, ny, j, y, start, width, pair, first, at, rows

    ny = rows_in_y(m)
    nx = merge(n/ny, 1, has_x)
    width = nx
    if (has_x .and. .not. has_y) width = strip_width(nx, widest_strip, omp_get_num_threads())
    allocate (pool(max(level_work*lanes*whole_vectors(max(nx, ny)), strip_work(width, nz)) + line), shifts(nz))
    first = first_aligned(pool)

    !$omp do schedule(static)
    do j = 0, ny*nz - 1, merge(lanes, nz, has_x)
      rows = min(merge(lanes, nz, has_x), ny*nz - j)
      ! Row by row, so that all rows are rounded alike.
      do at = j*nx + 1, (j + rows)*nx, merge(nx, nz, has_x)
        call radiating_state(m, merge(nx, nz, has_x), rho(at), e(at), light(at, i_t), light(at, i_alpha), &
                             light(at, i_p))
      end do
      at = j*nx + 1
      if (has_x .and. m%horizontal > 0) then
        call rays_along_x(m, nx, rows, light(at, i_alpha), light(at, i_t), light(at, i_heating), pool(first))
      else
        light(at:at + rows*nx - 1, i_heating) = 0
      end if
    end do
    if (has_y .and. m%horizontal > 0) then
      !$omp do schedule(static)
      do at = 1, n*nz, n
        call rays_along_y(m, nx, ny, light(at, i_alpha), light(at, i_t), light(at, i_heating), pool(first))
      end do
    end if

    do pair = 0, size(m%ray_weight) - 1
      do j = 1, merge(nz, 0, has_x)
        if (is_tilted(m, pair)) then
          shifts(j) = shift_of(m, pair, j, nz)
        else
          shifts(j) = shift_t([nint(m%ray_slope_x(pair)*m%dz(1)/m%dx)*(j - nz), 0], 0)
        end if
      end do
      if (.not. has_x) shifts = shift_t(0, 0)
      !$omp do schedule(static) collapse(2)
      do y = 0, ny - 1
        do start = 0, nx - 1, width
          call trace_strip(m, pair, shifts, nx, ny, nz, merge(start, 0, has_x), merge(y, 0, has_y), &
                           merge(width, 1, has_x), light(:, i_alpha), light(:, i_t), &
                           light(:, merge(i_tilted, i_heating, is_tilted(m, pair))), wall_flux, &
                           pool(first), pool(first + 3*width*nz))
        end do
      end do
      if (.not. is_tilted(m, pair)) cycle
      !$omp do schedule(static)
      do j = 1, nz
        at = (j - 1)*n + 1
        call add_back(shifts(j), nx, ny, light(at, i_tilted), light(at, i_alpha), light(at, i_heating), pool(first))
      end do
    end do
  end subroutine radiative_heating
end module radiation
