!> Captures shocks by the diffusion of cell_diffusion.f90, in one forward Euler step after each time step.
!>
!> Density and energy diffuse at the speed of the flow, so a gas at rest stays as it is; the velocity
!> diffuses faster by a share of the fast waves' speed. The kinetic energy that is lost heats the gas.
module shocks
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use omp_lib, only: omp_get_num_threads
  use build_options, only: wp, axes, has_x, has_y
  use memory, only: line, first_aligned
  use parameters, only: model_t, i_rho, i_e, face_axis, i_ux, i_uz, i_velocity
  use gas, only: ideal_pressure
  use stencils, only: quadrature
  use tiles, only: tile_t, span_t, own_tiles, own_tile, inner, pitch, step_along, lo, hi, margin
  use neighbours, only: load_level
  use terms, only: leave_out_binding
  use cell_diffusion, only: up, ring_end, offset, scalar_flux, velocity_flux, lost, gained, heat
  implicit none (type, external)
  private
  public :: dissipate, wave_share, shock_reach, fluid

  real(wp), parameter :: wave_share = 0.25_wp
  !> The rows beyond its own that a cell reads.
  integer, parameter :: shock_reach = 3
  !> The most that a cell may exchange with its neighbours in a step, which keeps it within their range.
  real(wp), parameter :: most_exchanged = 0.6_wp
  integer, parameter :: y_axis = max(axes, 1)
  !> The fields that diffuse here. The magnetic field does so in induction.f90.
  integer, parameter :: fluid = maxval(i_velocity)

  type :: diffusion_sweep_t
    real(wp) :: state(lo:ring_end, fluid), mass_flux(lo:ring_end, up)
    !> On centres: the speed for density and energy, and rho times that for the velocity.
    real(wp), dimension(lo:ring_end) :: speed, friction
    !> The fluxes of one field through the side faces, and of all through those above even and odd levels.
    real(wp) :: side(lo:hi, heat, y_axis), upper(lo:hi, heat, 0:1, fluid)
    !> Per area and time, where each velocity lies.
    real(wp) :: heating(lo:hi, 0:1, fluid), row(1 - margin:pitch)
  end type diffusion_sweep_t

contains

  !> p is the pressure of a tabulated gas. Both pressures may lag. Every thread of a team must call this.
  subroutine dissipate(m, n, nz, dt, state, p, alfven_pressure, result)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: dt, state(n, 0:nz, m%fields), p(n, nz), alfven_pressure(n, nz)
    real(wp), intent(inout) :: result(n, 0:nz, m%fields)
    type(diffusion_sweep_t), pointer :: s
    type(tile_t) :: t
    real(wp), allocatable, target :: pool(:)
    integer :: number, loaded, j, axis, at, f

    allocate (pool(storage_size(s)/storage_size(1.0_wp) + line))
    call c_f_pointer(c_loc(pool(first_aligned(pool))), s)
    !$omp do schedule(static)
    do number = 0, own_tiles(m, n, omp_get_num_threads()) - 1
      t = own_tile(m, n, omp_get_num_threads(), number)
      at = 1 + t%x0 + t%y0*t%nx
      s%upper(:, :, 0, :) = 0
      s%heating(:, 0, i_uz) = 0
      s%mass_flux(:hi, up) = 0
      do f = 1, min(m%fields, fluid)
        if (face_axis(f) == up) call load_level(t, 3, state(:, 0, f), s%state(:, f))
      end do
      ! A level needs the mass fluxes of the next, and those the speeds and the state further up.
      do loaded = 1, nz + 3
        j = loaded - 3
        call load_state(m, t, n, nz, loaded, state, s)
        if (j + 2 >= 1 .and. j + 2 <= nz) call speeds(m, t, j + 2, dt, p(:, j + 2), alfven_pressure(:, j + 2), s)
        if (j + 1 >= 1 .and. j + 1 <= nz) call mass_fluxes(t, j + 1, nz, s)
        if (j == 0) call velocity_flux(around(t, 2, 0), 0, up, up, s%state(:, i_uz), s%friction, &
                                       s%mass_flux(:, up), s%upper(:, :, 0, i_uz))
        if (j < 1) cycle
        do axis = 1, axes
          call update_velocity(m, t, j, nz, axis, i_velocity(axis), dt, s, result(at, j, i_velocity(axis)))
        end do
        do axis = axes + 1, m%side_flows
          call update_velocity(m, t, j, nz, axis, i_velocity(axis), dt, s, result(at, j, i_velocity(axis)))
        end do
        if (j < nz) call update_velocity(m, t, j, nz, up, i_uz, dt, s, result(at, j, i_uz))
        call update_gas(m, t, j, nz, dt, s, result(at, j, i_rho), result(at, j, i_e))
      end do
    end do
    !$omp do schedule(static)
    do at = 1, n
      result(at, ::nz, i_uz) = state(at, ::nz, i_uz)
      if (m%side_flows == 0) result(at, :, i_ux) = 0
    end do
    if (.not. m%magnetic) return
    !$omp do schedule(static)
    do j = 0, nz
      result(:, j, fluid + 1:) = state(:, j, fluid + 1:)
    end do
  end subroutine dissipate

  !> The tile with so many more rows on either side, and a margin where there are any.
  pure type(span_t) function around(t, before, after) result(r)
    type(tile_t), intent(in) :: t
    integer, value :: before, after

    r = inner(t)
    r = span_t(1 - margin, r%last + min(after, 1)*margin, merge(-before, 0, has_y), r%back + merge(after, 0, has_y))
  end function around

  !> Beyond a wall, a ghost level repeats the second difference, so that only a zigzag diffuses there.
  pure subroutine load_state(m, t, n, nz, j, state, s)
    type(model_t), intent(in) :: m
    type(tile_t), intent(in) :: t
    integer, intent(in) :: n, nz, j
    real(wp), intent(in) :: state(n, 0:nz, m%fields)
    type(diffusion_sweep_t), intent(inout) :: s
    integer :: f

    do f = 1, min(m%fields, fluid)
      if (j <= nz) call load_level(t, 3, state(:, j, f), s%state(lo + offset(j), f))
      if (j <= nz .and. f == i_e .and. m%binding_energy > 0) then
        call leave_out_binding(m, t, 3, s%state(lo + offset(j), i_rho), s%state(lo + offset(j), i_e))
      end if
      if (j == 3) call ghost(merge(0, 1, face_axis(f) == up), 1, s%state(:, f))
      if (j == nz + 1) call ghost(nz, -1, s%state(:, f))
    end do

  contains

    pure subroutine ghost(last, inwards, q)
      integer, intent(in) :: last, inwards
      real(wp), intent(inout) :: q(lo:ring_end)
      integer :: i, k, at(-1:2)

      at = [(offset(last + k*inwards), k=-1, 2)]
      do i = lo, hi
        q(i + at(-1)) = q(i + at(0)) + (q(i + at(1)) - q(i + at(2)))
      end do
    end subroutine ghost
  end subroutine load_state

  pure subroutine speeds(m, t, j, dt, table_p, alfven_pressure, s)
    type(model_t), intent(in) :: m
    type(tile_t), intent(in) :: t
    integer, value :: j
    real(wp), intent(in) :: dt, table_p(t%nx*t%ny), alfven_pressure(t%nx*t%ny)
    type(diffusion_sweep_t), intent(inout) :: s
    type(span_t) :: r
    real(wp) :: fastest, sideways, squares, compression, flow, rho
    integer :: i, y, here, below, axis, side_flow(2)

    ! Only a field drives a flow along a missing axis. A condition in the loop would keep it scalar.
    sideways = merge(2, 0, m%magnetic)
    side_flow = merge(i_velocity(:2), i_uz, m%magnetic)
    here = offset(j)
    below = offset(j - 1) - here
    fastest = most_exchanged/(dt*(1/m%dz(j) + (merge(1/m%dx, 0.0_wp, has_x) + merge(1/m%dy, 0.0_wp, has_y))))
    r = around(t, 2, 2)
    if (m%tabulated) then
      call load_level(t, 2, table_p, s%friction(lo + here))
    else
      s%friction(lo + here:hi + here) = ideal_pressure(m, s%state(lo + here:hi + here, i_e))
    end if
    if (m%magnetic) then
      call load_level(t, 2, alfven_pressure, s%speed(lo + here))
      !$omp simd
      do i = here + r%front*pitch + r%first, here + r%back*pitch + r%last
        s%friction(i) = s%friction(i) + s%speed(i)
      end do
    end if
    do y = r%front, r%back
      !$omp simd private(squares, compression, flow, rho)
      do i = here + y*pitch + r%first, here + y*pitch + r%last
        squares = s%state(i, i_uz)**2 + s%state(i + below, i_uz)**2
        compression = s%state(i + below, i_uz) - s%state(i, i_uz)
        do axis = 1, axes
          associate (behind => s%state(i - step_along(axis), i_velocity(axis)), ahead => s%state(i, i_velocity(axis)))
            squares = squares + (ahead**2 + behind**2)
            compression = compression + (behind - ahead)
          end associate
        end do
        do axis = axes + 1, 2
          squares = squares + sideways*s%state(i, side_flow(axis))**2
        end do
        flow = sqrt(squares/2) + max(compression, 0.0_wp)
        rho = s%state(i, i_rho)
        s%speed(i) = min(flow, fastest)
        s%friction(i) = min(rho*flow + wave_share*sqrt(abs(s%friction(i)*rho)), rho*fastest)
      end do
    end do
  end subroutine speeds

  pure subroutine mass_fluxes(t, j, nz, s)
    type(tile_t), intent(in) :: t
    integer, value :: j, nz
    type(diffusion_sweep_t), intent(inout) :: s
    integer :: axis

    do axis = 1, axes
      call scalar_flux(around(t, 2, 1), j, axis, s%state(:, i_rho), s%speed, s%mass_flux(lo + offset(j), axis))
    end do
    if (j < nz) then
      call scalar_flux(around(t, 2, 1), j, up, s%state(:, i_rho), s%speed, s%mass_flux(lo + offset(j), up))
    else
      s%mass_flux(lo + offset(j):hi + offset(j), up) = 0
    end if
  end subroutine mass_fluxes

  !> Field f, the velocity along `own`. `result` starts at the tile's first point.
  pure subroutine update_velocity(m, t, j, nz, own, f, dt, s, result)
    type(model_t), intent(in) :: m
    type(tile_t), intent(in) :: t
    integer, value :: j, nz, own, f
    real(wp), intent(in) :: dt
    type(diffusion_sweep_t), intent(inout) :: s
    real(wp), intent(inout) :: result(t%nx*(t%rows - 1) + t%n)
    type(span_t) :: r
    real(wp) :: height, per_dx, per_dy, force, heating, change
    integer :: axis, i, y, top, low, here, next

    top = iand(j, 1)
    low = 1 - top
    r = around(t, merge(1, 0, own == 2), 0)
    do axis = 1, axes
      call velocity_flux(around(t, merge(1, 0, own == 2) + axis - 1, 0), j, own, axis, s%state(:, f), s%friction, &
                         s%mass_flux(:, axis), s%side(:, :, axis))
    end do
    if (j < nz) then
      call velocity_flux(r, j, own, up, s%state(:, f), s%friction, s%mass_flux(:, up), s%upper(:, :, top, f))
    else
      s%upper(:, :, top, f) = 0
    end if

    height = quadrature(j, nz, own == up)*merge(m%dz_face(j), m%dz(j), own == up)
    per_dx = height/m%dx
    per_dy = height/m%dy
    here = offset(j)
    next = merge(offset(j + 1), here + step_along(min(own, 2)), own == up)
    do y = r%front, r%back
      !$omp simd private(force, heating, change)
      do i = y*pitch + r%first, y*pitch + r%last
        force = s%upper(i, gained, low, f) - s%upper(i, lost, top, f)
        heating = s%upper(i, heat, top, f) + s%upper(i, heat, low, f)
        if (has_x) then
          force = force + per_dx*(s%side(i - 1, gained, 1) - s%side(i, lost, 1))
          heating = heating + per_dx*(s%side(i, heat, 1) + s%side(i - 1, heat, 1))
        end if
        if (has_y) then
          force = force + per_dy*(s%side(i - pitch, gained, y_axis) - s%side(i, lost, y_axis))
          heating = heating + per_dy*(s%side(i, heat, y_axis) + s%side(i - pitch, heat, y_axis))
        end if
        change = (2*dt/height)*force/(s%state(i + here, i_rho) + s%state(i + next, i_rho))
        s%row(i - y*pitch) = s%state(i + here, f) + change
        ! The stresses work on the velocity of the middle of the step.
        s%heating(i, top, f) = (heating - force*change)/2
      end do
      if (y >= 0) result(1 + y*t%nx:t%n + y*t%nx) = s%row(1:t%n)
    end do
  end subroutine update_velocity

  pure subroutine update_gas(m, t, j, nz, dt, s, rho, e)
    type(model_t), intent(in) :: m
    type(tile_t), intent(in) :: t
    integer, value :: j, nz
    real(wp), intent(in) :: dt
    type(diffusion_sweep_t), intent(inout) :: s
    real(wp), intent(inout), dimension(t%nx*(t%rows - 1) + t%n) :: rho, e
    real(wp) :: per_dx, per_dy, per_dz, mass, energy, binding
    integer :: axis, f, i, x, y, top, low, here, below

    top = iand(j, 1)
    low = 1 - top
    do axis = 1, axes
      call scalar_flux(around(t, axis - 1, 0), j, axis, s%state(:, i_e), s%speed, s%side(:, lost, axis))
    end do
    if (j < nz) then
      call scalar_flux(inner(t), j, up, s%state(:, i_e), s%speed, s%upper(:, lost, top, i_e))
    else
      s%upper(:, lost, top, i_e) = 0
      s%heating(:, top, i_uz) = 0
    end if

    binding = m%binding_energy
    per_dx = dt/m%dx
    per_dy = dt/m%dy
    per_dz = dt/(quadrature(j, nz, .false.)*m%dz(j))
    here = offset(j)
    below = offset(j - 1)
    do y = 0, t%rows - 1
      !$omp simd private(i, f, mass, energy)
      do x = 1, merge(t%n, 1, has_x)
        i = x + y*pitch
        mass = per_dz*(s%mass_flux(i + below, up) - s%mass_flux(i + here, up))
        energy = s%heating(i, top, i_uz) + s%heating(i, low, i_uz)
        do axis = 1, axes
          f = i_velocity(axis)
          energy = energy + (s%heating(i, top, f) + s%heating(i - step_along(axis), top, f))
        end do
        energy = per_dz*(energy/2 + (s%upper(i, lost, low, i_e) - s%upper(i, lost, top, i_e)))
        if (has_x) mass = mass + per_dx*(s%mass_flux(i + here - 1, 1) - s%mass_flux(i + here, 1))
        if (has_x) energy = energy + per_dx*(s%side(i - 1, lost, 1) - s%side(i, lost, 1))
        if (has_y) mass = mass + per_dy*(s%mass_flux(i + here - pitch, 2) - s%mass_flux(i + here, 2))
        if (has_y) energy = energy + per_dy*(s%side(i - pitch, lost, y_axis) - s%side(i, lost, y_axis))
        rho(x + y*t%nx) = s%state(i + here, i_rho) + mass
        e(x + y*t%nx) = s%state(i + here, i_e) + (energy + binding*(s%state(i + here, i_rho) + mass))
      end do
    end do
    do axis = axes + 1, m%side_flows
      e = e + per_dz*s%heating(1:t%n, top, i_velocity(axis))
    end do
  end subroutine update_gas
end module shocks
