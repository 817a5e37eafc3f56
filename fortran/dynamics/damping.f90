!> What keeps waves from piling up in an open box: a sponge below the top, and friction on the
!> horizontal mean flow <u> = <rho u>/<rho>, which carries the modes of the box and no granulation:
!>
!>   du/dt = -sponge(z) u - mean_damping <u>
!>
!> The kinetic energy that they take, several per cent of a star's flux, heats the gas.
module damping
  use build_options, only: wp
  use parameters, only: model_t, i_rho, i_e, i_uz, i_velocity
  use ranks, only: is_split, halo_rows, own_rows, rows_in_mail, gather_rows
  use tiles, only: rows_in_y
  use neighbours, only: following
  use reductions, only: in_order, total_and_dot
  implicit none (type, external)
  private
  public :: damp

contains

  !> Every thread of a team must call this, and so must every rank.
  subroutine damp(m, n, nz, dt, state)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: dt
    real(wp), intent(inout) :: state(n, 0:nz, m%fields)
    real(wp), pointer, contiguous :: gathered(:, :, :)
    real(wp) :: kept, share, sums(2, 3)
    integer :: j, axis, nx, first, own

    nx = n/rows_in_y(m)
    first = halo_rows(m)*nx + 1
    own = own_rows(m)*nx
    share = 1 - exp(-m%mean_damping*dt)
    gathered => rows_in_mail(m, size(sums), nz)
    if (is_split(m)) then
      !$omp do schedule(static)
      do j = 1, nz
        gathered(:, j, 1:own_rows(m)) = sums_by_row(j)
      end do
      call gather_rows(m, gathered)
    end if
    !$omp do schedule(static)
    do j = 1, nz
      if (is_split(m)) then
        sums = reshape(in_order(gathered(:, j, :)), shape(sums))
      else
        sums = reshape(in_order(sums_by_row(j)), shape(sums))
      end if
      kept = exp(-m%sponge(j)*dt)
      do axis = 1, m%side_flows
        call slow_down(own, state(first, j, i_rho), state(first, j, i_rho), kept, share*sums(2, axis)/sums(1, axis), &
                       state(first, j, i_velocity(axis)), state(first, j, i_e))
        if (j == 1 .and. m%open_bottom) call mix_with_inflow(nx, rows_in_y(m), axis, dt/m%dz(1), &
            state(:, 0, i_uz), state(:, 1, i_rho), state(:, 1, i_velocity(axis)), state(:, 1, i_e))
      end do
      if (j < nz) call slow_down(own, state(first, j, i_rho), state(first, j + 1, i_rho), kept, &
                                 share*sums(2, 3)/sums(1, 3), state(first, j, i_uz), state(first, j, i_e))
    end do

  contains

    !> Twice the mass and twice the momentum, for each of the three velocities.
    pure function sums_by_row(level) result(by_row)
      integer, intent(in) :: level
      real(wp) :: by_row(size(sums), own_rows(m))
      integer :: y, at, k

      by_row = 0
      do y = 1, own_rows(m)
        at = first + (y - 1)*nx
        do k = 1, m%side_flows
          by_row(2*k - 1:2*k, y) = total_and_dot(nx, state(at, level, i_rho), state(at, level, i_rho), &
                                                 state(at, level, i_velocity(k)))
        end do
        if (level < nz) by_row(5:, y) = total_and_dot(nx, state(at, level, i_rho), state(at, level + 1, i_rho), &
                                                      state(at, level, i_uz))
      end do
    end function sums_by_row
  end subroutine damp

  !> Take a `mean` flow out of u, and keep so much of the rest. Its density is the mean of `rho` and `next_rho`.
  pure subroutine slow_down(n, rho, next_rho, kept, mean, u, e)
    integer, intent(in) :: n
    real(wp), intent(in) :: rho(n), next_rho(n), kept, mean
    real(wp), intent(inout) :: u(n), e(n)
    real(wp) :: slower
    integer :: i

    !$omp simd private(slower)
    do i = 1, n
      slower = kept*(u(i) - mean)
      e(i) = e(i) + (rho(i) + next_rho(i))*(u(i)**2 - slower**2)/4
      u(i) = slower
    end do
  end subroutine slow_down

  !> Gas that enters at the speed w brings no horizontal motion: du/dt = -max(w, 0) u/dz in the lowest cell.
  pure subroutine mix_with_inflow(nx, ny, axis, dt_per_dz, w, rho, u, e)
    integer, intent(in) :: nx, ny, axis
    real(wp), intent(in) :: dt_per_dz, w(0:nx - 1, 0:ny - 1), rho(0:nx - 1, 0:ny - 1)
    real(wp), intent(inout) :: u(0:nx - 1, 0:ny - 1), e(0:nx - 1, 0:ny - 1)
    real(wp) :: twice_w, slower
    integer :: x, y

    do y = 0, ny - 1
      do x = 0, nx - 1
        twice_w = w(x, y) + merge(w(following(x, nx), y), w(x, following(y, ny)), axis == 1)
        slower = u(x, y)/(1 + dt_per_dz*max(twice_w, 0.0_wp)/2)
        e(x, y) = e(x, y) + rho(x, y)*(u(x, y)**2 - slower**2)/2
        u(x, y) = slower
      end do
    end do
  end subroutine mix_with_inflow
end module damping
