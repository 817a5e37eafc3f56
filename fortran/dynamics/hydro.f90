!> The equations of motion on the whole mesh. Each thread sweeps vertical strips from the bottom up
!> and keeps only the last few rows of every flux, so that a point is read from memory once.
module hydro
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use omp_lib, only: omp_get_num_threads
  use build_options, only: wp, planar
  use memory, only: line, first_aligned, strip_width, gather_periodic
  use parameters, only: model_t, fields, i_rho, i_e, i_u, i_w, i_bottom, i_top
  use gas, only: temperature
  use stencils, only: closure_rows
  use row_stencils, only: widest_strip, margin, lo, slot
  use fluxes, only: strip_t, update_t, padded, centre_row, wall_row, face_row, rate_row
  implicit none (type, external)
  private
  public :: hydro_sweep

contains

  !> With conduction, wall_flux is set. Every thread of a team must call this.
  subroutine hydro_sweep(m, nx, nz, state, heating, update, base, result, wall_flux)
    type(model_t), intent(in) :: m
    integer, intent(in) :: nx, nz
    real(wp), intent(in) :: state(nx, nz, fields), heating(nx, nz), base(nx, nz, fields)
    type(update_t), intent(in) :: update
    real(wp), intent(inout) :: result(nx, nz, fields), wall_flux(nx, 2)
    type(strip_t), pointer :: s
    real(wp), allocatable, target :: pool(:)
    integer :: start, width

    allocate (pool(storage_size(s)/storage_size(1.0_wp) + line))
    call c_f_pointer(c_loc(pool(first_aligned(pool))), s)
    ! In 2D, only the unused edges of the margins read these zeros; in 1D, all terms with u do.
    s%scratch = 0
    width = strip_width(nx, widest_strip, omp_get_num_threads())
    !$omp do schedule(static)
    do start = 0, nx - 1, width
      call sweep_strip(m, merge(nx, 1, planar), nz, merge(start, 0, planar), merge(min(width, nx - start), 1, planar), &
                       s, state, heating, update, base, result, wall_flux)
    end do
  end subroutine hydro_sweep

  !> Columns start + 1..start + n. Each kind of row is made as late as the next kind allows.
  pure subroutine sweep_strip(m, nx, nz, start, n, s, state, heating, update, base, result, wall_flux)
    type(model_t), intent(in) :: m
    integer, intent(in) :: nx, nz, start, n
    type(strip_t), intent(inout) :: s
    real(wp), intent(in) :: state(nx, nz, fields), heating(nx, nz), base(nx, nz, fields)
    type(update_t), intent(in) :: update
    real(wp), intent(inout) :: result(nx, nz, fields), wall_flux(nx, 2)
    integer :: j, loaded, centre, face

    s%w(:, 0) = 0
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
            call load_row(m, nx, nz, start, n, loaded, state, s)
          end do
          call centre_row(m, centre, nz, n, s)
        end do
        if (face > 0 .and. face < nz) then
          call face_row(m, face, nz, n, s, update, base(start + 1, face, i_w), result(start + 1, face, i_w))
        else
          call wall_row(m, face, nz, n, s)
          if (m%conductivity > 0) then
            wall_flux(start + 1:start + n, merge(i_bottom, i_top, face == 0)) = s%energy_flux(1:n, slot(face))
          end if
        end if
      end do
      call rate_row(m, j, nz, n, s, heating(start + 1, j), update, nx*nz, base(start + 1, j, 1), &
          result(start + 1, j, 1))
    end do
    result(start + 1:start + n, nz, i_w) = 0

  contains

    !> The last row that the stencils of `row` read; near a wall they reach further.
    pure integer function ahead(row, reach)
      integer, intent(in) :: row, reach

      ahead = max(row + reach, closure_rows)
      if (row > nz - closure_rows) ahead = nz
    end function ahead
  end subroutine sweep_strip

  pure subroutine load_row(m, nx, nz, start, n, j, state, s)
    type(model_t), intent(in) :: m
    integer, intent(in) :: nx, nz, start, n, j
    real(wp), intent(in) :: state(nx, nz, fields)
    type(strip_t), intent(inout) :: s
    integer :: last, k

    k = slot(j)
    last = padded(n) + 2*margin
    call gather_periodic(nx, state(:, j, i_rho), start + lo - 1, last - lo + 1, s%rho(:, k))
    call gather_periodic(nx, state(:, j, i_e), start + lo - 1, last - lo + 1, s%e(:, k))
    call gather_periodic(nx, state(:, j, i_u), start + lo - 1, last - lo + 1, s%u(:, k))
    call gather_periodic(nx, state(:, j, i_w), start + lo - 1, last - lo + 1, s%w(:, k))
    if (m%conductivity > 0) s%t(:last, k) = temperature(m, s%rho(:last, k), s%e(:last, k))
  end subroutine load_row
end module hydro
