!> The right-hand side of the equations of motion, with the heating by rays as an input.
!>
!>   d rho/dt = -div(rho u)
!>   d e/dt   = -div(e u - K grad T) + stress : grad u + heating
!>   d u/dt   = -u.grad u + div(stress)/rho + g,       stress = 2 mu S - p
!>
!> Each thread sweeps vertical strips from the bottom up and keeps only the last few rows of every
!> flux, so that a point is read from memory once and all else stays in cache.
module hydro
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use omp_lib, only: omp_get_num_threads
  use build_options, only: wp, lanes, planar
  use memory, only: line, first_aligned, strip_width, gather_periodic
  use parameters, only: model_t, fields, i_rho, i_e, i_u, i_w, i_bottom, i_top
  use gas, only: pressure, temperature
  use conduction, only: wall_conduction
  use stencils, only: divergence, gradient, to_faces, to_centres, closure_rows, wall_extrapolation
  use row_stencils, only: widest_strip, margin, lo, hi, last_slot, slot, along_z, x_difference, x_mean, x_roughness, &
                          roughness
  implicit none (type, external)
  private
  public :: hydro_sweep, update_t

  !> The sweep stores the rates, or with dt > 0 the stage base + weight*(state - base + dt*rate).
  type :: update_t
    real(wp) :: dt = 0, weight = 1
  end type update_t

  type :: strip_t
    real(wp), dimension(lo:hi, 0:last_slot) :: rho, e, u, w, t
    !> On centres.
    real(wp), dimension(lo:hi, 0:last_slot) :: dwdz, stress_zz
    !> On the faces in z, or on the corners to their right.
    real(wp), dimension(lo:hi, 0:last_slot) :: mass_flux, energy_flux, stress_xz, w_dudz, shear_heating
    real(wp) :: scratch(lo:hi, 12)
  end type strip_t

contains

  !> `base` defaults to what `result` holds. With conduction, wall_flux is set. Every thread of a
  !> team must call this.
  subroutine hydro_sweep(m, nx, nz, state, heating, update, result, wall_flux, base)
    type(model_t), intent(in) :: m
    integer, intent(in) :: nx, nz
    real(wp), intent(in) :: state(nx, nz, fields), heating(nx, nz)
    type(update_t), intent(in) :: update
    real(wp), intent(inout) :: result(nx, nz, fields), wall_flux(nx, 2)
    real(wp), intent(in), optional :: base(nx, nz, fields)
    type(strip_t), pointer :: s
    real(wp), target :: pool(storage_size(s)/storage_size(1.0_wp) + line)
    integer :: start, width

    call c_f_pointer(c_loc(pool(first_aligned(pool))), s)
    ! Edges of the margins are computed from these and never used; they must not be slow subnormals.
    s%scratch = 0
    width = strip_width(nx, widest_strip, omp_get_num_threads())
    !$omp do schedule(static)
    do start = 0, nx - 1, width
      call sweep_strip(m, merge(nx, 1, planar), nz, merge(start, 0, planar), merge(min(width, nx - start), 1, planar), &
                       s, state, heating, update, result, wall_flux, base)
    end do
  end subroutine hydro_sweep

  !> Columns start + 1..start + used. Each kind of row is made as late as the next kind allows.
  subroutine sweep_strip(m, nx, nz, start, used, s, state, heating, update, result, wall_flux, base)
    type(model_t), intent(in) :: m
    integer, intent(in) :: nx, nz, start, used
    type(strip_t), intent(inout) :: s
    real(wp), intent(in) :: state(nx, nz, fields), heating(nx, nz)
    type(update_t), intent(in) :: update
    real(wp), intent(inout) :: result(nx, nz, fields), wall_flux(nx, 2)
    real(wp), intent(in), optional :: base(nx, nz, fields)
    integer :: n, j, loaded, centres, faces

    n = (used + lanes - 1)/lanes
    s%w(:, 0) = 0
    loaded = 0
    centres = 0
    faces = -1
    do j = 1, nz
      do while (faces < ahead(j, 2))
        faces = faces + 1
        do while (centres < ahead(faces, 3))
          centres = centres + 1
          do while (loaded < ahead(centres, 2))
            loaded = loaded + 1
            call load_row(loaded)
          end do
          call centre_row(m, centres, nz, n, s)
        end do
        call advance_face(faces)
      end do
      call advance_centre(j)
    end do

  contains

    !> The last row that the stencils of `row` read; near a wall they reach further.
    pure integer function ahead(row, reach)
      integer, intent(in) :: row, reach

      ahead = max(row + reach, closure_rows)
      if (row > nz - closure_rows) ahead = nz
    end function ahead

    subroutine load_row(row)
      integer, intent(in) :: row
      integer :: last

      last = n*lanes + 2*margin
      call gather_periodic(nx, state(:, row, i_rho), start + lo - 1, last - lo + 1, s%rho(:, slot(row)))
      call gather_periodic(nx, state(:, row, i_e), start + lo - 1, last - lo + 1, s%e(:, slot(row)))
      call gather_periodic(nx, state(:, row, i_u), start + lo - 1, last - lo + 1, s%u(:, slot(row)))
      call gather_periodic(nx, state(:, row, i_w), start + lo - 1, last - lo + 1, s%w(:, slot(row)))
      if (m%conductivity > 0) s%t(:last, slot(row)) = temperature(m, s%rho(:last, slot(row)), s%e(:last, slot(row)))
    end subroutine load_row

    subroutine advance_face(row)
      integer, intent(in) :: row

      if (row == 0 .or. row == nz) then
        call wall_row(m, row, nz, n, s)
        if (m%conductivity > 0) then
          wall_flux(start + 1:start + used, merge(i_bottom, i_top, row == 0)) = s%energy_flux(1:used, slot(row))
        end if
        if (row == nz) result(start + 1:start + used, nz, i_w) = 0
      else
        call face_row(m, row, nz, n, s)
        call store(i_w, row, s%w(1:, slot(row)))
      end if
    end subroutine advance_face

    subroutine advance_centre(row)
      integer, intent(in) :: row

      call rate_row(m, row, nz, n, s)
      if (m%conductivity <= 0) s%scratch(1:used, i_e) = s%scratch(1:used, i_e) + heating(start + 1:start + used, row)
      call store(i_rho, row, s%rho(1:, slot(row)))
      call store(i_e, row, s%e(1:, slot(row)))
      call store(i_u, row, s%u(1:, slot(row)))
    end subroutine advance_centre

    subroutine store(field, row, now)
      integer, intent(in) :: field, row
      real(wp), intent(in) :: now(used)

      if (present(base)) then
        call store_row(update, used, now, s%scratch(1, field), result(start + 1, row, field), base(start + 1, row, field))
      else
        call store_row(update, used, now, s%scratch(1, field), result(start + 1, row, field))
      end if
    end subroutine store
  end subroutine sweep_strip

  pure subroutine store_row(update, n, now, rate, out, base)
    type(update_t), intent(in) :: update
    integer, value :: n
    real(wp), intent(in) :: now(n), rate(n)
    real(wp), intent(inout) :: out(n)
    real(wp), intent(in), optional :: base(n)

    if (update%dt <= 0) then
      out = rate
    else if (present(base)) then
      out = base + update%weight*((now - base) + update%dt*rate)
    else
      out = out + update%weight*((now - out) + update%dt*rate)
    end if
  end subroutine store_row

  pure real(wp) function viscosity(m, rho)
    type(model_t), intent(in) :: m
    real(wp), value :: rho

    viscosity = m%kinematic*rho + m%dynamic
  end function viscosity

  !> The normal stress along one axis, from the stretching along it and across it.
  pure real(wp) function normal_stress(m, rho, e, along, across)
    type(model_t), intent(in) :: m
    real(wp), value :: rho, e, along, across

    normal_stress = viscosity(m, rho)*((4.0_wp/3)*along - (2.0_wp/3)*across) - pressure(m, rho, e)
  end function normal_stress

  !> What face_row needs from centre row j; here and below, a row is n vectors long.
  pure subroutine centre_row(m, j, nz, n, s)
    type(model_t), intent(in) :: m
    integer, value :: j, nz, n
    type(strip_t), intent(inout) :: s
    real(wp) :: per_dx
    integer :: i, k

    k = slot(j)
    per_dx = 1/m%dx
    call along_z(divergence, 1/m%dz, j, nz, 1 - margin, last(n) + margin, s%w, s%dwdz(:, k))
    !$omp simd
    do i = 1, last(n)
      s%stress_zz(i, k) = normal_stress(m, s%rho(i, k), s%e(i, k), s%dwdz(i, k), per_dx*x_difference(s%u(:, k), i - 1))
    end do
  end subroutine centre_row

  !> No mass crosses a wall and it bears no shear; only conduction does.
  pure subroutine wall_row(m, j, nz, n, s)
    type(model_t), intent(in) :: m
    integer, value :: j, nz, n
    type(strip_t), intent(inout) :: s
    integer :: k

    s%mass_flux(:, slot(j)) = 0
    s%energy_flux(:, slot(j)) = 0
    s%stress_xz(:, slot(j)) = 0
    s%w_dudz(:, slot(j)) = 0
    s%shear_heating(:, slot(j)) = 0
    if (m%conductivity <= 0) return
    associate (inner => s%scratch(1:last(n), 1), flux => s%energy_flux(1:last(n), slot(j)))
      inner = 0
      do k = 1, closure_rows
        inner = inner + wall_extrapolation(k)*s%t(1:last(n), slot(merge(k, nz + 1 - k, j == 0)))
      end do
      call wall_conduction(m, merge(i_bottom, i_top, j == 0), inner, flux, s%scratch(1:last(n), 2))
      if (j == 0) flux = -flux
    end associate
  end subroutine wall_row

  !> The fluxes through face row j, and the rate of w there, in scratch(:, i_w).
  pure subroutine face_row(m, j, nz, n, s)
    type(model_t), intent(in) :: m
    integer, value :: j, nz, n
    type(strip_t), intent(inout) :: s
    integer, parameter :: rho = 5, e = 6, dudz = 7, u = 8, u_dwdx = 9, heating = 10, force = 11, dwdz = 12
    real(wp) :: per_dx, per_dz, dwdx, shear
    integer :: i, k

    k = slot(j)
    per_dx = 1/m%dx
    per_dz = 1/m%dz
    call along_z(to_faces, 1.0_wp, j, nz, 1 - margin, last(n) + margin, s%rho, s%scratch(:, rho))
    !$omp simd
    do i = 1, last(n)
      s%mass_flux(i, k) = s%scratch(i, rho)*s%w(i, k)
    end do
    if (j >= 4 .and. j <= nz - 4) then
      !$omp simd
      do i = 1, last(n)
        s%mass_flux(i, k) = s%mass_flux(i, k) + abs(s%w(i, k))*roughness( &
                            s%rho(i, slot(j + 1)) - s%rho(i, k), s%rho(i, slot(j + 2)) - s%rho(i, slot(j - 1)), &
                            s%rho(i, slot(j + 3)) - s%rho(i, slot(j - 2)), s%rho(i, slot(j + 4)) - s%rho(i, slot(j - 3)))
      end do
    end if
    if (planar) then
      call along_z(gradient, per_dz, j, nz, 1 - margin, last(n) + margin, s%u, s%scratch(:, dudz))
      call along_z(to_faces, 1.0_wp, j, nz, 1 - margin, last(n) + margin, s%u, s%scratch(:, u))
      !$omp simd private(dwdx, shear)
      do i = 1 - margin, last(n) + margin
        dwdx = per_dx*x_difference(s%w(:, k), i)
        shear = s%scratch(i, dudz) + dwdx
        s%stress_xz(i, k) = viscosity(m, x_mean(s%scratch(:, rho), i))*shear
        s%scratch(i, heating) = s%stress_xz(i, k)*shear
        s%scratch(i, u_dwdx) = s%scratch(i, u)*dwdx
        s%w_dudz(i, k) = x_mean(s%w(:, k), i)*s%scratch(i, dudz)
      end do
    end if
    call along_z(to_faces, 1.0_wp, j, nz, 1, last(n), s%e, s%scratch(:, e))
    call along_z(to_faces, 1.0_wp, j, nz, 1, last(n), s%dwdz, s%scratch(:, dwdz))
    call along_z(gradient, per_dz, j, nz, 1, last(n), s%stress_zz, s%scratch(:, force))
    !$omp simd
    do i = 1, last(n)
      s%energy_flux(i, k) = s%scratch(i, e)*s%w(i, k)
      s%scratch(i, i_w) = (s%scratch(i, force) + per_dx*x_difference(s%stress_xz(:, k), i - 1))/s%scratch(i, rho) &
                          - m%gravity - s%w(i, k)*s%scratch(i, dwdz)
      if (planar) then
        s%scratch(i, i_w) = s%scratch(i, i_w) - x_mean(s%scratch(:, u_dwdx), i - 1)
        s%shear_heating(i, k) = x_mean(s%scratch(:, heating), i - 1)
      end if
    end do
    if (m%conductivity > 0) then
      call along_z(gradient, m%conductivity*per_dz, j, nz, 1, last(n), s%t, s%scratch(:, e))
      s%energy_flux(1:last(n), k) = s%energy_flux(1:last(n), k) - s%scratch(1:last(n), e)
    end if
  end subroutine face_row

  !> The rates of rho, e and u in centre row j, in scratch(:, i_rho) and so on.
  pure subroutine rate_row(m, j, nz, n, s)
    type(model_t), intent(in) :: m
    integer, value :: j, nz, n
    type(strip_t), intent(inout) :: s
    integer, parameter :: dudx = 5, stress_xx = 6, rho = 7, mass_flux = 8, energy_flux = 9, heating = 10, w_dudz = 11
    real(wp) :: per_dx, per_dz
    integer :: i, k

    k = slot(j)
    per_dx = 1/m%dx
    per_dz = 1/m%dz
    call along_z(divergence, -per_dz, j, nz, 1, last(n), s%mass_flux, s%scratch(:, i_rho))
    call along_z(divergence, -per_dz, j, nz, 1, last(n), s%energy_flux, s%scratch(:, i_e))
    if (.not. planar) then
      s%scratch(1, i_e) = s%scratch(1, i_e) + s%stress_zz(1, k)*s%dwdz(1, k)
      s%scratch(1, i_u) = 0
      return
    end if
    !$omp simd
    do i = 1 - margin, last(n) + margin
      s%scratch(i, dudx) = per_dx*x_difference(s%u(:, k), i - 1)
      s%scratch(i, stress_xx) = normal_stress(m, s%rho(i, k), s%e(i, k), s%scratch(i, dudx), s%dwdz(i, k))
      s%scratch(i, rho) = x_mean(s%rho(:, k), i)
      s%scratch(i, mass_flux) = s%scratch(i, rho)*s%u(i, k) + abs(s%u(i, k))*x_roughness(s%rho(:, k), i)
      s%scratch(i, energy_flux) = x_mean(s%e(:, k), i)*s%u(i, k)
    end do
    if (m%conductivity > 0) then
      !$omp simd
      do i = 1 - margin, last(n) + margin
        s%scratch(i, energy_flux) = s%scratch(i, energy_flux) - (m%conductivity*per_dx)*x_difference(s%t(:, k), i)
      end do
    end if
    call along_z(divergence, per_dz, j, nz, 1, last(n), s%stress_xz, s%scratch(:, i_u))
    call along_z(to_centres, 1.0_wp, j, nz, 1, last(n), s%shear_heating, s%scratch(:, heating))
    call along_z(to_centres, 1.0_wp, j, nz, 1, last(n), s%w_dudz, s%scratch(:, w_dudz))
    !$omp simd
    do i = 1, last(n)
      s%scratch(i, i_rho) = s%scratch(i, i_rho) - per_dx*x_difference(s%scratch(:, mass_flux), i - 1)
      s%scratch(i, i_e) = s%scratch(i, i_e) - per_dx*x_difference(s%scratch(:, energy_flux), i - 1) + s%scratch(i, heating) &
                          + s%scratch(i, stress_xx)*s%scratch(i, dudx) + s%stress_zz(i, k)*s%dwdz(i, k)
      s%scratch(i, i_u) = (s%scratch(i, i_u) + per_dx*x_difference(s%scratch(:, stress_xx), i))/s%scratch(i, rho) &
                          - s%u(i, k)*x_mean(s%scratch(:, dudx), i) - s%scratch(i, w_dudz)
    end do
  end subroutine rate_row

  !> The last column of a row of n vectors, in a form that tells the compiler there is no remainder.
  pure integer function last(n)
    integer, value :: n

    last = merge(n*lanes, 1, planar)
  end function last
end module hydro
