!> The equations of motion (Barekat & Brandenburg 2014, section 2.1): what a sweep holds of a tile,
!> and the terms at one point. S is the traceless rate of strain.
!>
!>   d rho/dt = -div(rho u)
!>   d e/dt   = -div(e u - K grad T) + stress : grad u + heating
!>   d u/dt   = -u.grad u + div(stress)/rho + g,       stress = 2 mu S - p
!>
!> rho is interpolated with a seventh-order upwind bias: where the gas is transparent, nothing else
!> would smooth a front of entropy.
module terms
  use build_options, only: wp
  use parameters, only: model_t
  use tiles, only: tile_t, span_t, inner, pitch, margin, y_halo, lo, hi
  use tile_stencils, only: last_slot
  implicit none (type, external)
  private
  public :: sweep_t, update_t, x_axis, y_axis, updated, viscosity, normal_stress, limited_flux, face_density
  public :: leave_out_binding

  integer, parameter :: x_axis = 1, y_axis = 2

  !> What is stored is of_base*base + of_change*(state - base) + of_rate*rate: by default the rate.
  type :: update_t
    real(wp) :: of_base = 0, of_change = 0, of_rate = 1
  end type update_t

  !> The last index, where there is one beyond the ring, is the horizontal axis: u(:, :, 2) is v.
  type :: sweep_t
    real(wp), dimension(lo:hi, 0:last_slot) :: rho, e, p, t, w
    real(wp) :: u(lo:hi, 0:last_slot, y_axis)
    !> On centres. The stresses are set only in a viscous gas.
    real(wp), dimension(lo:hi, 0:last_slot) :: dwdz, stress_zz
    !> On the faces in z, and on the edges beside them.
    real(wp), dimension(lo:hi, 0:last_slot) :: mass_flux, energy_flux, shear_heating
    real(wp), dimension(lo:hi, 0:last_slot, y_axis) :: stress_xz, w_dudz
    !> Of one level of faces in z. `wide_rho` reaches as far out as the viscosity on the edges needs it.
    real(wp), dimension(lo:hi) :: rho_z, wide_rho
    real(wp), dimension(lo:hi, y_axis) :: u_dwdx, edge_heating
    !> Of one level of centres, with its side faces and its upright edges.
    real(wp), dimension(lo:hi, y_axis) :: dudx, stress_xx, rho_x, mass_flux_x, energy_flux_x, v_dudy
    real(wp), dimension(lo:hi) :: stress_xy, heating_xy, half_way
    !> Of the lowest centres.
    real(wp) :: magnetic_pressure(lo:hi)
    !> Up to three operators along z, on a level near a boundary.
    real(wp) :: closed(lo:hi, 3)
  end type sweep_t

contains

  pure real(wp) function updated(update, base, now, rate)
    type(update_t), intent(in) :: update
    real(wp), value :: base, now, rate

    updated = update%of_base*base + (update%of_change*(now - base) + update%of_rate*rate)
  end function updated

  !> With H2, e counts from the molecules, and most of it is what parted them. That share moves exactly with the
  !> mass. So a sweep leaves it out, or the limiters of rho and e would disagree by more than the heat.
  pure subroutine leave_out_binding(m, t, beyond, rho, e)
    type(model_t), intent(in) :: m
    type(tile_t), intent(in) :: t
    integer, value :: beyond
    real(wp), intent(in) :: rho(lo:hi)
    real(wp), intent(inout) :: e(lo:hi)
    type(span_t) :: r
    integer :: i, y

    r = inner(t)
    do y = -min(beyond, y_halo), r%back + min(beyond, y_halo)
      !$omp simd
      do i = y*pitch + 1 - 2*margin, y*pitch + r%last + 2*margin
        e(i) = e(i) - m%binding_energy*rho(i)
      end do
    end do
  end subroutine leave_out_binding

  pure real(wp) function viscosity(m, rho)
    type(model_t), intent(in) :: m
    real(wp), value :: rho

    viscosity = m%kinematic*rho + m%dynamic
  end function viscosity

  !> The normal stress along one axis, from the stretching along it and across it.
  pure real(wp) function normal_stress(m, rho, p, along, across)
    type(model_t), intent(in) :: m
    real(wp), value :: rho, p, along, across

    normal_stress = viscosity(m, rho)*((4.0_wp/3)*along - (2.0_wp/3)*across) - p
  end function normal_stress

  !> A flux between two cells. If `bounded`, it carries at most twice and at least half of what the
  !> upwind cell holds, so that a jump cannot drain a cell; a resolved flow stays within that anyway.
  pure real(wp) function limited_flux(flux, velocity, before, after, bounded)
    real(wp), value :: flux, velocity, before, after
    logical, value :: bounded
    real(wp) :: upwind

    limited_flux = flux
    if (.not. bounded) return
    upwind = velocity*merge(before, after, velocity > 0)
    limited_flux = min(max(flux, min(upwind/2, 2*upwind)), max(upwind/2, 2*upwind))
  end function limited_flux

  !> The density on a face. Beside a jump the interpolation undershoots.
  pure real(wp) function face_density(interpolated, before, after, bounded)
    real(wp), value :: interpolated, before, after
    logical, value :: bounded

    face_density = interpolated
    if (bounded) face_density = max(interpolated, 0.8_wp*min(before, after))
  end function face_density
end module terms
