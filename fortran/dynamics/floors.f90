!> Lower limits on a star's density and temperature. `added` counts up the mass and the energy per
!> volume that they put into each row, summed over its points. Every thread of a team must call them.
module floors
  use build_options, only: wp
  use parameters, only: model_t, i_rho, i_e, i_uz, i_velocity
  use ranks, only: halo_rows, own_rows
  use tiles, only: rows_in_y
  use neighbours, only: raise_to_neighbours
  use reductions, only: total, dot
  implicit none (type, external)
  private
  public :: density_floor, energy_floor

  !> The least density of a top cell, over that of the cell below; and of any cell, over that of its densest neighbour.
  real(wp), parameter :: thinnest_top = 0.1_wp, thinnest_beside = 0.01_wp

contains

  !> The divergence reads fluxes beyond a cell's own faces, with weights of both signs. So it can drain the thin gas
  !> ahead of a strong shock, and at the top, where it reads six levels, that above a fast plume.
  !> The neighbours are those of the state `before` the step, so that the order of the levels does not matter.
  subroutine density_floor(m, n, nz, before, state, added)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: before(n, 0:nz, m%fields)
    real(wp), intent(inout) :: state(n, 0:nz, m%fields), added(rows_in_y(m), nz, i_rho:i_e)
    real(wp), allocatable :: lowest(:)
    integer :: j, nx

    nx = n/rows_in_y(m)
    allocate (lowest(n))
    !$omp do schedule(static)
    do j = nz/2, nz
      lowest(:) = max(before(:, j - 1, i_rho), before(:, min(j + 1, nz), i_rho))
      call raise_to_neighbours(nx, rows_in_y(m), before(:, j, i_rho), lowest)
      lowest(:) = thinnest_beside*lowest
      call fill_level(j)
    end do
    !$omp single
    lowest(:) = thinnest_top*state(:, nz - 1, i_rho)
    call fill_level(nz)
    !$omp end single

  contains

    subroutine fill_level(level)
      integer, intent(in) :: level
      integer :: y

      if (count(lowest > state(:, level, i_rho)) == 0) return
      do y = halo_rows(m) + 1, halo_rows(m) + own_rows(m)
        call fill(level, y, (y - 1)*nx + 1, y*nx)
      end do
    end subroutine fill_level

    !> The new mass moves with the cell, and brings no heat. It comes as atoms.
    subroutine fill(level, y, first, last)
      integer, intent(in) :: level, y, first, last
      real(wp), allocatable :: lacking(:), twice_kinetic(:)

      associate (rho => state(first:last, level, i_rho), e => state(first:last, level, i_e), &
                 w => state(first:last, level - 1:level, i_uz), least => lowest(first:last))
        if (count(least > rho) == 0) return
        lacking = merge(least - rho, 0.0_wp, least > rho)
        where (lacking > 0) rho = least
        e = e + m%binding_energy*lacking
        twice_kinetic = sum(state(first:last, level, i_velocity(:m%side_flows))**2, 2) + sum(w**2, 2)/2
      end associate
      added(y, level, i_rho) = added(y, level, i_rho) + total(nx, lacking)
      added(y, level, i_e) = added(y, level, i_e) + dot(nx, lacking, twice_kinetic + 2*m%binding_energy)/2
    end subroutine fill
  end subroutine density_floor

  !> Raise the energy per mass to that at the lowest temperature. With H2 that depends on the density, and is linear
  !> in ln(rho) between the nodes of m%energy_floor.
  subroutine energy_floor(m, n, nz, state, added)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, nz
    real(wp), intent(inout) :: state(n, 0:nz, m%fields), added(rows_in_y(m), nz, i_rho:i_e)
    real(wp) :: highest, gain
    integer :: i, j, y, nx

    nx = n/rows_in_y(m)
    highest = m%energy_floor(0)
    !$omp do schedule(static)
    do j = 1, nz
      associate (rho => state(:, j, i_rho), e => state(:, j, i_e))
        if (count(e < highest*rho) == 0) cycle
        do y = halo_rows(m) + 1, halo_rows(m) + own_rows(m)
          do i = (y - 1)*nx + 1, y*nx
            ! A NaN fails the test, and stays.
            if (.not. e(i) < highest*rho(i)) cycle
            call raise(least_energy(m, rho(i))*rho(i), e(i), gain)
            added(y, j, i_e) = added(y, j, i_e) + gain
          end do
        end do
      end associate
    end do
  end subroutine energy_floor

  pure real(wp) function least_energy(m, rho)
    type(model_t), intent(in) :: m
    real(wp), intent(in) :: rho
    real(wp) :: at
    integer :: node

    least_energy = m%energy_floor(0)
    if (size(m%energy_floor) == 1 .or. .not. rho > 0) return
    at = min(max((log(rho) - m%log_rho0)/m%log_rho_step, 0.0_wp), size(m%energy_floor) - 2.0_wp)
    node = int(at)
    least_energy = m%energy_floor(node) + (at - node)*(m%energy_floor(node + 1) - m%energy_floor(node))
  end function least_energy

  pure subroutine raise(least, e, gain)
    real(wp), intent(in) :: least
    real(wp), intent(inout) :: e
    real(wp), intent(out) :: gain

    gain = max(least - e, 0.0_wp)
    e = max(least, e)
  end subroutine raise
end module floors
