!> The current and the electric field, on the edges where the faces of two axes a and b meet:
!>
!>   current = dB_a/db - dB_b/da
!>   flux    = u_b B_a - u_a B_b - resistivity current - (shock diffusion)
!>
!> That flux is the electric field along the edge: it carries B_a along b, and -B_b along a. The Lorentz force is
!> current*B_b along a and -current*B_a along b. The diffusive part of the flux, times the current, heats.
!> As in the gas, each term is written for x and serves y with the other `axis`.
module edges
  use build_options, only: wp
  use parameters, only: model_t
  use stencils, only: gradient, to_faces, paired_to_faces, closure_rows, wall_extrapolation, wall_gap, wall_value
  use tiles, only: tile_t, span_t, widened, pitch, step_along, lo, hi
  use tile_stencils, only: last_slot, slot, near_wall, along_z, z_difference, z_mean, side_difference, side_mean
  use terms, only: sweep_t, x_axis, y_axis
  use cell_diffusion, only: reconstructed_jump
  implicit none (type, external)
  private
  public :: field_sweep_t, lying_edges, upright_edges

  !> What a sweep holds of the field, beside `sweep_t`. The last index is the horizontal axis.
  type :: field_sweep_t
    real(wp) :: bz(lo:hi, 0:last_slot), b(lo:hi, 0:last_slot, 2)
    !> On centres: the speed of the shock diffusion, and what the Alfven limit leaves of the force.
    real(wp), dimension(lo:hi, 0:last_slot) :: speed, share
    !> On the edges of the faces in z: the upward flux of the horizontal field, and the horizontal force. That
    !> force and the `heating` of the faces are times dz, so that their interpolation keeps their sums.
    real(wp), dimension(lo:hi, 0:last_slot, 2) :: flux, side_force
    real(wp) :: heating(lo:hi, 0:last_slot)
    !> Of one level of those edges.
    real(wp), dimension(lo:hi, 2) :: downward_force, edge_heating
    !> Of one level of upright edges: the flux of By along x, and the force along x and y.
    real(wp) :: flux_xy(lo:hi), force_xy(lo:hi, 2), heating_xy(lo:hi), half_way(lo:hi)
  end type field_sweep_t

contains

  !> The edges between the faces of level j = 0..nz and those across a horizontal axis.
  pure subroutine lying_edges(m, j, nz, t, axis, s, b)
    type(model_t), intent(in) :: m
    integer, value :: j, nz, axis
    type(tile_t), intent(in) :: t
    type(sweep_t), intent(inout) :: s
    type(field_sweep_t), intent(inout) :: b
    type(span_t) :: r
    real(wp) :: per_dx, per_dz, dz, resistivity, mirrored(-1:2), bz, ba, current, diffusive, jump, speed
    integer :: i, k, h, y, levels(-1:2), at(-1:2)
    logical :: near, shocks

    k = slot(j)
    h = step_along(axis)
    near = near_wall(j, nz)
    shocks = m%capture_shocks
    resistivity = m%resistivity
    per_dx = 1/merge(m%dx, m%dy, axis == 1)
    per_dz = m%per_dz_face(j)
    dz = m%dz_face(j)
    r = widened(t, axis == 1, axis == 2)
    if (j == 0 .or. j == nz) then
      call on_wall(m, j, nz, r, axis, s, b)
      if (m%conducting_walls) then
        call conducting_wall(m, j, r, axis, s, b)
        return
      end if
    else if (near) then
      call along_z(gradient, j, nz, r, b%b(:, :, axis), s%closed(:, 1))
      call along_z(to_faces, j, nz, r, b%b(:, :, axis), s%closed(:, 2))
      call along_z(paired_to_faces, j, nz, r, s%u(:, :, axis), s%closed(:, 3))
    end if
    ! Beyond a wall, the horizontal field is that of the mirror image: reversed, if it vanishes on the wall.
    levels = j + [-1, 0, 1, 2]
    mirrored = merge(-1, 1, (levels < 1 .or. levels > nz) .and. .not. m%conducting_walls)
    at = iand(min(max(levels, 1 - levels), 2*nz + 1 - levels), last_slot)
    do y = r%front, r%back
      !$omp simd private(bz, ba, current, diffusive, jump, speed)
      do i = y*pitch + r%first, y*pitch + r%last
        bz = side_mean(b%bz(:, k), i, h)
        ba = z_mean(b%b(:, :, axis), i, j, near, s%closed(:, 2))
        current = per_dz*z_difference(b%b(:, :, axis), i, j, near, s%closed(:, 1)) &
                  - per_dx*side_difference(b%bz(:, k), i, h)
        diffusive = resistivity*current
        if (shocks) then
          jump = reconstructed_jump(mirrored(-1)*b%b(i, at(-1), axis), mirrored(0)*b%b(i, at(0), axis), &
                                    mirrored(1)*b%b(i, at(1), axis), mirrored(2)*b%b(i, at(2), axis)) &
                 - side_jump(b%bz(:, k), i, h)
          speed = max(b%speed(i, at(0)), b%speed(i + h, at(0)), b%speed(i, at(1)), b%speed(i + h, at(1)))
          diffusive = diffusive + shock_diffusion(speed, jump, current)
        end if
        b%flux(i, k, axis) = side_mean(s%w(:, k), i, h)*ba - z_mean(s%u(:, :, axis), i, j, near, s%closed(:, 3))*bz &
                             - diffusive
        b%side_force(i, k, axis) = dz*current*bz
        b%downward_force(i, axis) = current*ba
        b%edge_heating(i, axis) = dz*diffusive*current
      end do
    end do
  end subroutine lying_edges

  !> What `along_z` gives elsewhere. The horizontal field vanishes on the wall, but an outflow takes its own along.
  pure subroutine on_wall(m, j, nz, r, axis, s, b)
    type(model_t), intent(in) :: m
    integer, value :: j, nz, axis
    type(span_t), intent(in) :: r
    type(sweep_t), intent(inout) :: s
    type(field_sweep_t), intent(in) :: b
    real(wp) :: slope(closure_rows)
    integer :: i, y, row, at(closure_rows)

    at = [(slot(merge(row, nz + 1 - row, j == 0)), row=1, closure_rows)]
    slope = merge(1, -1, j == 0)*wall_extrapolation/wall_gap
    do y = r%front, r%back
      do i = y*pitch + r%first, y*pitch + r%last
        s%closed(i, 1) = sum(slope*b%b(i, at, axis))
        s%closed(i, 2) = 0
        s%closed(i, 3) = sum(wall_value*s%u(i, at, axis))
        if (j > 0 .or. .not. m%open_bottom) cycle
        if (side_mean(s%w(:, 0), i, step_along(axis)) < 0) s%closed(i, 2) = b%b(i, 1, axis)
      end do
    end do
  end subroutine on_wall

  !> No electric field: u Bz + resistivity current = 0. That current brakes the gas which slips along the wall,
  !> and heats it. The resistivity is at least v_A dz here, or the brake would be stiff without bound.
  pure subroutine conducting_wall(m, j, r, axis, s, b)
    type(model_t), intent(in) :: m
    integer, value :: j, axis
    type(span_t), intent(in) :: r
    type(sweep_t), intent(in) :: s
    type(field_sweep_t), intent(inout) :: b
    real(wp) :: bz, u, resistivity
    integer :: i, k, y

    k = slot(j)
    do y = r%front, r%back
      do i = y*pitch + r%first, y*pitch + r%last
        bz = side_mean(b%bz(:, k), i, step_along(axis))
        u = s%closed(i, 3)
        resistivity = max(m%resistivity, abs(bz)/sqrt(s%rho(i, slot(max(j, 1))))*m%dz_face(j))
        b%flux(i, k, axis) = 0
        b%side_force(i, k, axis) = -m%dz_face(j)*u*bz**2/max(resistivity, tiny(u))
        b%edge_heating(i, axis) = -u*b%side_force(i, k, axis)
      end do
    end do
  end subroutine conducting_wall

  !> The edges between the faces across x and those across y, on level j.
  pure subroutine upright_edges(m, j, t, s, b)
    type(model_t), intent(in) :: m
    integer, value :: j
    type(tile_t), intent(in) :: t
    type(sweep_t), intent(in) :: s
    type(field_sweep_t), intent(inout) :: b
    integer, parameter :: in_x = step_along(x_axis), in_y = step_along(y_axis)
    type(span_t) :: r
    real(wp) :: per_dx, per_dy, resistivity, bx, by, current, diffusive, jump, speed
    integer :: i, k, y
    logical :: shocks

    k = slot(j)
    shocks = m%capture_shocks
    resistivity = m%resistivity
    per_dx = 1/m%dx
    per_dy = 1/m%dy
    r = widened(t, .true., .true.)
    do y = r%front, r%back
      !$omp simd private(bx, by, current, diffusive, jump, speed)
      do i = y*pitch + r%first, y*pitch + r%last
        bx = side_mean(b%b(:, k, x_axis), i, in_y)
        by = side_mean(b%b(:, k, y_axis), i, in_x)
        current = per_dx*side_difference(b%b(:, k, y_axis), i, in_x) &
                  - per_dy*side_difference(b%b(:, k, x_axis), i, in_y)
        diffusive = resistivity*current
        if (shocks) then
          jump = side_jump(b%b(:, k, y_axis), i, in_x) - side_jump(b%b(:, k, x_axis), i, in_y)
          speed = max(b%speed(i, k), b%speed(i + in_x, k), b%speed(i + in_y, k), b%speed(i + in_x + in_y, k))
          diffusive = diffusive + shock_diffusion(speed, jump, current)
        end if
        b%flux_xy(i) = side_mean(s%u(:, k, x_axis), i, in_y)*by - side_mean(s%u(:, k, y_axis), i, in_x)*bx - diffusive
        b%force_xy(i, x_axis) = -current*by
        b%force_xy(i, y_axis) = current*bx
        b%heating_xy(i) = diffusive*current
      end do
    end do
  end subroutine upright_edges

  pure real(wp) function side_jump(f, i, h)
    real(wp), intent(in) :: f(lo:hi)
    integer, value :: i, h

    side_jump = reconstructed_jump(f(i - h), f(i), f(i + h), f(i + 2*h))
  end function side_jump

  !> That of cell_diffusion.f90, with the jumps in the form of a current. It never cools.
  pure real(wp) function shock_diffusion(speed, jump, current)
    real(wp), value :: speed, jump, current

    ! With the speed inside the choice, the compiler would load it by slow masked reads.
    shock_diffusion = speed/2*merge(jump, 0.0_wp, jump*current > 0)
  end function shock_diffusion
end module edges
