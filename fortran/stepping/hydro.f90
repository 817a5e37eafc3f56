!> The equations of motion on the whole mesh. Each thread sweeps its tiles from the bottom up and
!> keeps only the last few levels of every flux, so that a point is read from memory once.
module hydro
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use omp_lib, only: omp_get_num_threads
  use build_options, only: wp, has_x
  use memory, only: line, first_aligned
  use parameters, only: model_t, workspace_t, face_axis, zero_on_boundary, i_rho, i_e, i_ux, i_uz, i_velocity, &
                        boundary_maps, i_flux_bottom, i_flux_top, face_fluxes, i_mass_flux, i_energy_flux
  use gas, only: ideal_pressure, ideal_temperature
  use stencils, only: closure_rows
  use tiles, only: tile_t, span_t, own_tiles, own_tile, widened, store_level, pitch, margin
  use neighbours, only: load_level, prefetch_level
  use tile_stencils, only: slot
  use terms, only: sweep_t, update_t, leave_out_binding
  use vertical, only: centre_level, face_level
  use horizontal, only: rate_level
  use boundaries, only: closed_boundary, open_bottom
  use induction, only: field_sweep_t, load_field, field_on_centres, field_on_faces, field_rates
  implicit none (type, external)
  private
  public :: gas_dynamics

contains

  !> A level has n points. With conduction, the fluxes in `maps` are set. If asked, the `fluxes` through the
  !> faces in z are kept. Every thread of a team must call this.
  subroutine gas_dynamics(m, n, nz, state, work, update, base, result, maps, fluxes)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: state(n, 0:nz, m%fields), base(n, 0:nz, m%fields)
    type(workspace_t), intent(in) :: work
    type(update_t), intent(in) :: update
    real(wp), intent(inout) :: result(n, 0:nz, m%fields), maps(n, boundary_maps)
    real(wp), intent(inout), optional :: fluxes(n, 0:nz, face_fluxes)
    type(sweep_t), pointer :: s
    type(field_sweep_t), pointer :: b
    real(wp), allocatable, target :: pool(:)
    integer, parameter :: of_gas = storage_size(s)/storage_size(1.0_wp), of_field = storage_size(b)/storage_size(1.0_wp)
    integer :: number, threads

    allocate (pool(of_gas + merge(of_field, 1, m%magnetic) + line))
    call c_f_pointer(c_loc(pool(first_aligned(pool))), s)
    call c_f_pointer(c_loc(pool(first_aligned(pool) + of_gas)), b)
    ! Only the unused edges of the margins read these zeros.
    s%rho_z = 0
    s%wide_rho = 0
    s%half_way = 0
    threads = omp_get_num_threads()
    !$omp do schedule(static)
    do number = 0, own_tiles(m, n, threads) - 1
      call sweep_tile(m, merge(n, 1, has_x), nz, own_tile(m, n, threads, number), s, b, state, work%pressure, &
                      work%heating, update, base, result, work%alfven_pressure, maps, fluxes)
    end do
  end subroutine gas_dynamics

  !> The rates on level j need the fluxes on the faces up to j + 2. Those need the stresses on the centres up
  !> to three levels higher, and these the state two levels higher still. Each is made just before it is needed.
  pure subroutine sweep_tile(m, n, nz, t, s, b, state, p, heating, update, base, result, alfven_pressure, maps, fluxes)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, nz
    type(tile_t), intent(in) :: t
    type(sweep_t), intent(inout) :: s
    type(field_sweep_t), intent(inout) :: b
    real(wp), intent(in) :: state(n, 0:nz, m%fields), p(n, nz), heating(n, nz), base(n, 0:nz, m%fields)
    type(update_t), intent(in) :: update
    real(wp), intent(inout) :: result(n, 0:nz, m%fields), alfven_pressure(n, nz), maps(n, boundary_maps)
    real(wp), intent(inout), optional :: fluxes(n, 0:nz, face_fluxes)
    integer :: j, f, loaded, centre, face, at

    at = merge(1 + t%x0 + t%y0*t%nx, 1, has_x)
    call load_level(t, 7, state(:, 0, i_uz), s%w(:, 0))
    if (m%magnetic) call load_field(m, n, nz, t, 0, state, b)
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
            call load_state(m, n, nz, t, loaded, state, p, s)
            if (m%magnetic) call load_field(m, n, nz, t, loaded, state, b)
          end do
          if (m%prefetches) call prefetch_next(i_rho, i_e)
          call centre_level(m, centre, nz, t, s)
          if (m%magnetic) call field_on_centres(m, centre, t, s, b, alfven_pressure(at, centre))
        end do
        if (face > 0 .and. face < nz) then
          if (m%prefetches) call prefetch_next(i_ux, i_uz)
          call face_level(m, face, nz, t, s, update, base(at, face, i_uz), result(at, face, i_uz))
        else
          call closed_boundary(m, face, nz, t, s, maps(at, merge(i_flux_bottom, i_flux_top, face == 0)))
          do f = 1, m%fields
            if (face_axis(f) == 3 .and. zero_on_boundary(f)) call store_level(t, result(at, face, f))
          end do
          if (face == 0 .and. m%open_bottom) call open_bottom(m, t, s, update, base(at, 0, i_uz), result(at, 0, i_uz))
        end if
        if (m%magnetic) call field_on_faces(m, face, nz, t, s, b, update, n*(nz + 1), base(at, face, 1), &
                                            result(at, face, 1))
        if (.not. present(fluxes)) cycle
        call store_level(t, fluxes(at, face, i_mass_flux), s%mass_flux(:, slot(face)))
        call store_level(t, fluxes(at, face, i_energy_flux), &
                         s%energy_flux(:, slot(face)) + m%binding_energy*s%mass_flux(:, slot(face)))
      end do
      call rate_level(m, j, nz, t, s, heating(at, j), update, n*(nz + 1), base(at, j, 1), result(at, j, 1))
      if (m%magnetic) call field_rates(m, j, nz, t, s, b, update, n*(nz + 1), base(at, j, 1), result(at, j, 1))
    end do

  contains

    !> The last level that the stencils of `level` read; near a boundary they reach further.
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
    real(wp), intent(in) :: state(n, 0:nz, m%fields), p(n, nz)
    type(sweep_t), intent(inout) :: s
    type(span_t) :: r
    integer :: k, axis, y, i, beyond

    k = slot(j)
    call load_level(t, 7, state(:, j, i_rho), s%rho(:, k))
    call load_level(t, 6, state(:, j, i_e), s%e(:, k))
    if (m%binding_energy > 0) call leave_out_binding(m, t, 6, s%rho(:, k), s%e(:, k))
    do axis = 1, m%side_flows
      call load_level(t, 6, state(:, j, i_velocity(axis)), s%u(:, k, axis))
    end do
    call load_level(t, 6, state(:, j, i_uz), s%w(:, k))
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
    if (.not. m%conducts) return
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
