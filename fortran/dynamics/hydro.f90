!> The equations of motion on the whole mesh. Each thread sweeps its tiles from the bottom up and
!> keeps only the last few levels of every flux, so that a point is read from memory once.
module hydro
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use omp_lib, only: omp_get_num_threads
  use build_options, only: wp, axes, has_x
  use memory, only: line, first_aligned
  use parameters, only: model_t, fields, i_rho, i_e, i_u, i_along, i_w, i_bottom, i_top, wall_maps, light_fields, &
                        i_heating, i_p, rows_in_y
  use gas, only: ideal_pressure, ideal_temperature
  use stencils, only: closure_rows
  use tiles, only: tile_t, span_t, tile_count, tile_number, widened, load_level, prefetch_level, pitch, margin
  use tile_stencils, only: slot
  use fluxes, only: kept_t, update_t
  use vertical, only: centre_level, face_level
  use horizontal, only: rate_level
  use walls, only: closed_wall, open_floor
  implicit none (type, external)
  private
  public :: hydro_sweep

contains

  !> A level has n points. With conduction, wall_flux is set. Every thread of a team must call this.
  subroutine hydro_sweep(m, n, nz, state, light, update, base, result, wall_flux)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: state(n, nz, fields), light(n, nz, light_fields), base(n, nz, fields)
    type(update_t), intent(in) :: update
    real(wp), intent(inout) :: result(n, nz, fields), wall_flux(n, wall_maps)
    type(kept_t), pointer :: s
    real(wp), allocatable, target :: pool(:)
    integer :: number, nx, ny, threads

    allocate (pool(storage_size(s)/storage_size(1.0_wp) + line))
    call c_f_pointer(c_loc(pool(first_aligned(pool))), s)
    ! Only the unused edges of the margins read these zeros.
    s%level = 0
    ny = rows_in_y(m)
    nx = n/ny
    threads = omp_get_num_threads()
    !$omp do schedule(static)
    do number = 0, tile_count(nx, ny, threads) - 1
      call sweep_tile(m, merge(n, 1, has_x), nz, tile_number(nx, ny, threads, number), s, state, light, update, base, &
                      result, wall_flux)
    end do
  end subroutine hydro_sweep

  !> Each kind of level is made as late as the next kind allows.
  pure subroutine sweep_tile(m, n, nz, t, s, state, light, update, base, result, wall_flux)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, nz
    type(tile_t), intent(in) :: t
    type(kept_t), intent(inout) :: s
    real(wp), intent(in) :: state(n, nz, fields), light(n, nz, light_fields), base(n, nz, fields)
    type(update_t), intent(in) :: update
    real(wp), intent(inout) :: result(n, nz, fields), wall_flux(n, wall_maps)
    integer :: j, y, loaded, centre, face, at

    at = merge(1 + t%x0 + t%y0*t%nx, 1, has_x)
    s%w(:, 0) = 0
    if (m%open_floor) call load_level(t, 7, state(:, nz, i_w), s%w(:, 0))
    loaded = 0
    centre = 0
    face = -1
    do j = 1, nz
      do while (face < ahead(j, 2))
        face = face + 1
        do while (centre < ahead(face, 3))
          centre = centre + 1
          do while (loaded < ahead(centre, 2))
            loaded = loaded + 1
            call load_state(m, n, nz, t, loaded, state, light(:, :, i_p), s)
          end do
          if (m%prefetches) call prefetch_next(i_rho, i_e)
          call centre_level(m, centre, nz, t, s)
        end do
        if (face > 0 .and. face < nz) then
          if (m%prefetches) call prefetch_next(i_u, i_w)
          call face_level(m, face, nz, t, s, update, base(at, face, i_w), result(at, face, i_w))
        else
          call closed_wall(m, face, nz, t, s, wall_flux(at, merge(i_bottom, i_top, face == 0)))
          if (face == 0 .and. m%open_floor) call open_floor(m, t, s, update, base(at, nz, i_w), result(at, nz, i_w))
        end if
      end do
      call rate_level(m, j, nz, t, s, light(at, j, i_heating), update, n*nz, base(at, j, 1), result(at, j, 1))
    end do
    if (m%open_floor) return
    do y = 0, t%rows - 1
      result(at + y*t%nx:at + y*t%nx + t%n - 1, nz, i_w) = 0
    end do

  contains

    !> The last level that the stencils of `level` read; near a wall they reach further.
    pure integer function ahead(level, reach)
      integer, intent(in) :: level, reach

      ahead = max(level + reach, closure_rows)
      if (level > nz - closure_rows) ahead = nz
    end function ahead

    pure subroutine prefetch_next(one, other)
      integer, intent(in) :: one, other

      if (loaded == nz) return
      call prefetch_level(t, state(:, loaded + 1, one))
      call prefetch_level(t, state(:, loaded + 1, other))
    end subroutine prefetch_next
  end subroutine sweep_tile

  pure subroutine load_state(m, n, nz, t, j, state, p, s)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, nz, j
    type(tile_t), intent(in) :: t
    real(wp), intent(in) :: state(n, nz, fields), p(n, nz)
    type(kept_t), intent(inout) :: s
    type(span_t) :: r
    integer :: k, axis, y, i, beyond

    k = slot(j)
    call load_level(t, 7, state(:, j, i_rho), s%rho(:, k))
    call load_level(t, 6, state(:, j, i_e), s%e(:, k))
    do axis = 1, axes
      call load_level(t, 6, state(:, j, i_along(axis)), s%u(:, k, axis))
    end do
    if (j < nz) then
      call load_level(t, 6, state(:, j, i_w), s%w(:, k))
    else
      s%w(:, k) = 0
    end if
    r = widened(t, .true., .true.)
    if (m%tabulated) then
      call load_level(t, 3, p(:, j), s%p(:, k))
    else
      do y = r%front, r%back
        !$omp simd
        do i = y*pitch + r%first, y*pitch + r%last
          s%p(i, k) = ideal_pressure(m, s%e(i, k))
        end do
      end do
    end if
    if (m%conductivity <= 0) return
    ! Heat flows along the axes, so the corners need no temperature.
    do y = 2*r%front, r%back - r%front
      beyond = merge(margin, -margin, y >= 0 .and. y < t%rows)
      !$omp simd
      do i = y*pitch + r%first - beyond, y*pitch + r%last + beyond
        s%t(i, k) = ideal_temperature(m, s%rho(i, k), s%e(i, k))
      end do
    end do
  end subroutine load_state
end module hydro
