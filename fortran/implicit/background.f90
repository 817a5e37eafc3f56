!> A horizontally uniform gas at rest, and the coefficients of the equations linearised about it.
module background
  use build_options, only: wp
  use parameters, only: model_t, wall_mirror, form_step, form_exact, form_static
  use gas, only: ideal_pressure, thermal_state, slopes_t, matter_slopes
  use source_law, only: gray_law, source_function, source_slope
  use rays, only: link_depth, wall_depth, wall_resistance, solve_open
  use conduction, only: wall_conduction
  use stencils, only: apply_z, gradient, to_faces, closure_rows, wall_extrapolation
  implicit none (type, external)
  private
  public :: background_t, pair_t, background_for, unknown_count, i_bottom, i_top

  integer, parameter :: i_bottom = 1, i_top = 2

  !> Thinner links would cost the factorisation its digits, and make no difference to J.
  real(wp), parameter :: thinnest_link = 1.0e-8_wp

  !> The change of a cell's balance F(j) - F(j - 1) + cell*q with J and with ln(alpha) in cells j - 1..j + 1.
  type :: pair_t
    real(wp) :: weight, slope
    !> Where the parts of its q that are even and odd in x stand within a mesh row, or 0.
    integer :: even, odd
    real(wp), allocatable :: with_j(:, :), with_alpha(:, :), cell(:), q(:)
  end type pair_t

  !> Profiles run from 0 to nz, on centres or (named _face) on faces.
  type :: background_t
    type(model_t) :: m
    integer :: nz, unknowns
    logical :: static
    !> Where each unknown stands within a mesh row, or 0. `heat` is the vertical rays' q, or else T'/T.
    integer :: u, w, heat
    logical :: heat_is_temperature
    real(wp), allocatable, dimension(:) :: rho, e, p, t, source, source_slope, alpha, mu, per_rho, per_e
    !> The scale of an interpolation in z.
    real(wp), allocatable :: one(:)
    !> What turns a force into an acceleration, and a heating into a relative rate.
    real(wp), allocatable, dimension(:) :: per_inertia, per_inertia_face, per_capacity
    real(wp), allocatable, dimension(:) :: rho_face, e_face, mu_face, buoyancy
    type(slopes_t), allocatable :: slopes(:)
    type(pair_t) :: vertical
    type(pair_t), allocatable :: slanted(:)
    real(wp) :: horizontal, horizontal_cosine_squared, wall_slope(2)
  end type background_t

contains

  pure integer function unknown_count(m, form)
    type(model_t), intent(in) :: m
    integer, intent(in) :: form

    unknown_count = merge(3, 2, form == form_step .or. form == form_exact)
    ! A pair and its mirror image in x share two unknowns.
    if (m%has_rays .and. form /= form_step) unknown_count = unknown_count + size(m%ray_weight) - 1
  end function unknown_count

  !> boost(:, 1) and boost(:, 2) multiply the forces and the heating of each row, so that the step
  !> stays stable where some points of a row respond much faster than its mean.
  type(background_t) function background_for(m, form, nz, rho, e, boost) result(b)
    type(model_t), intent(in) :: m
    integer, intent(in) :: form, nz
    real(wp), intent(in) :: rho(nz), e(nz)
    real(wp), intent(in), optional :: boost(nz, 2)

    b%m = m
    b%nz = nz
    b%static = form == form_static
    b%heat_is_temperature = b%static .or. m%conducts
    b%unknowns = unknown_count(m, form)
    b%u = merge(1, 0, form == form_step .or. form == form_exact)
    b%heat = b%u + 1
    b%w = b%unknowns

    allocate (b%rho(0:nz), b%slopes(0:nz))
    allocate (b%e, b%p, b%t, b%source, b%source_slope, b%alpha, b%mu, b%per_rho, b%per_e, b%one, &
              b%rho_face, b%e_face, b%mu_face, b%per_inertia_face, b%buoyancy, mold=b%rho)
    b%rho(:) = [rho(1), rho]
    b%e(:) = [e(1), e]
    b%per_rho(:) = 1/b%rho
    b%per_e(:) = 1/b%e
    b%one(:) = 1
    b%p(:) = ideal_pressure(m, b%e)
    call thermal_state(m, nz + 1, b%rho, b%e, b%t, b%alpha, b%p)
    call matter_slopes(m, nz + 1, b%rho, b%e, b%slopes)
    call apply_z(to_faces, b%one, 1, nz, b%rho, b%rho_face)
    call apply_z(to_faces, b%one, 1, nz, b%e, b%e_face)
    call apply_z(gradient, b%m%per_dz_face, 1, nz, b%p, b%buoyancy)
    b%per_inertia_face(:) = [0.0_wp, 1/b%rho_face(1:nz - 1), 0.0_wp]
    b%buoyancy(:) = (b%buoyancy*b%per_inertia_face)*b%per_inertia_face
    b%mu(:) = merge(0.0_wp, m%kinematic*b%rho + m%dynamic, b%static)
    b%mu_face(:) = [0.0_wp, m%kinematic*b%rho_face(1:nz - 1) + m%dynamic, 0.0_wp]
    b%per_inertia = b%per_rho
    b%per_capacity = b%per_e
    if (present(boost)) then
      b%per_inertia(1:) = boost(:, 1)*b%per_inertia(1:)
      b%per_inertia_face(1:) = boost(:, 1)*b%per_inertia_face(1:)
      b%buoyancy(1:) = boost(:, 1)*b%buoyancy(1:)
      b%per_capacity(1:) = boost(:, 2)*b%per_capacity(1:)
    end if
    allocate (b%slanted(0))
    if (m%conducts) then
      call add_conduction(b)
    else
      call add_rays(b, folded=form == form_step)
    end if
  end function background_for

  pure subroutine add_conduction(b)
    type(background_t), intent(inout) :: b
    real(wp) :: flux(1)

    call wall_conduction(b%m, .false., 1, [sum(wall_extrapolation*b%t(1:closure_rows))], flux, b%wall_slope(i_bottom))
    call wall_conduction(b%m, .true., 1, [sum(wall_extrapolation*b%t(b%nz:b%nz + 1 - closure_rows:-1))], flux, &
                         b%wall_slope(i_top))
  end subroutine add_conduction

  !> Folding adds the slanted rays' weight to each axis, and slants those rays so that the diffusion
  !> limit stays. The result cools at least as fast as the true rays, which keeps the step stable.
  pure subroutine add_rays(b, folded)
    type(background_t), intent(inout) :: b
    logical, intent(in) :: folded
    type(pair_t), allocatable :: slanted(:)
    integer :: pair, next, found

    associate (m => b%m, weight => b%m%ray_weight, secant => b%m%ray_secant, slope => b%m%ray_slope_x)
      b%source(:) = source_function(gray_law(m), b%t)
      b%source_slope(:) = source_slope(gray_law(m), b%t)
      b%horizontal = m%horizontal
      b%horizontal_cosine_squared = 1
      if (folded) then
        b%horizontal = m%horizontal + sum(weight(1:))
        b%horizontal_cosine_squared = (m%horizontal + sum(weight*(slope/secant)**2))/b%horizontal
        b%vertical = pair_for(b, sum(weight), sqrt(sum(weight)/sum(weight/secant**2)))
        return
      end if
      b%vertical = pair_for(b, weight(0), 1.0_wp)
      allocate (slanted(count(slope(1:) >= 0)))
      next = b%heat + 1
      found = 0
      do pair = 1, size(weight) - 1
        if (slope(pair) < 0) cycle
        found = found + 1
        slanted(found) = pair_for(b, merge(2, 1, slope(pair) > 0)*weight(pair), secant(pair))
        slanted(found)%slope = slope(pair)
        slanted(found)%even = next
        slanted(found)%odd = merge(next + 1, 0, slope(pair) > 0)
        next = next + merge(2, 1, slope(pair) > 0)
      end do
    end associate
    call move_alloc(slanted, b%slanted)
  end subroutine add_rays

  pure type(pair_t) function pair_for(b, weight, secant) result(pair)
    type(background_t), intent(in) :: b
    real(wp), intent(in) :: weight, secant
    real(wp), dimension(0:b%nz) :: link, flux, conductance, drop
    real(wp) :: depth(2), by_wall(2)
    integer :: nz

    nz = b%nz
    allocate (pair%with_j(nz, -1:1), pair%with_alpha(nz, -1:1), pair%q(nz))
    pair%weight = weight
    pair%cell = secant*b%m%dz(1:)*b%alpha(1:)
    depth = wall_depth(pair%cell([1, nz]), pair%cell([2, nz - 1]))
    link([0, nz]) = depth + wall_resistance([b%m%bottom, b%m%top])
    link(1:nz - 1) = link_depth(pair%cell(:nz - 1), pair%cell(2:), 0.0_wp, is_blend=.false.)
    call solve_open(1, nz, pair%cell, link, [source_function(gray_law(b%m), b%m%t_bottom), b%source(1:), 0.0_wp], &
                    pair%q, flux)

    conductance = 1/max(link, thinnest_link)
    pair%with_j(:, -1) = -conductance(:nz - 1)
    pair%with_j(:, 0) = conductance(:nz - 1) + conductance(1:)
    pair%with_j(:, 1) = -conductance(1:)
    ! How fast a link's flux drops as its optical depth grows.
    drop = flux/link
    by_wall = drop([0, nz])*depth/4
    drop([0, nz]) = 0
    pair%with_alpha(:, -1) = drop(:nz - 1)*eoshift(pair%cell, -1)/2
    pair%with_alpha(:, 0) = (drop(:nz - 1) - drop(1:))*pair%cell/2
    pair%with_alpha(:, 1) = -drop(1:)*eoshift(pair%cell, 1)/2
    pair%with_alpha(1, 0:1) = pair%with_alpha(1, 0:1) + by_wall(i_bottom)*[5, -1]
    pair%with_alpha(nz, -1:0) = pair%with_alpha(nz, -1:0) - by_wall(i_top)*[-1, 5]
    ! Between two mirrors, nothing but the gas holds J, however transparent it is.
    if (all([b%m%bottom, b%m%top] == wall_mirror)) pair%cell = max(pair%cell, 100*thinnest_link)
  end function pair_for
end module background
