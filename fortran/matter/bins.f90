!> Opacity bins (Nordlund 1982, A&A 107, 1). Each has its own absorption, and a share of the Planck
!> function. That share is given as a temperature, T_bin = T share**(1/4), so that the source function
!> is sigma T_bin**4/pi and the rays treat a bin as they treat gray light.
!>
!> A group of the table holds two bins: ln kappa and T_bin/(e/rho) of the first, and then of the second.
module bins
  use build_options, only: wp, has_x
  use batches, only: batch, take_exp
  use parameters, only: model_t
  use tiles, only: rows_in_y, is_near
  use lookup, only: places_t, locate, interpolate, plain, by_e, first_bin_group
  use opacity, only: least_absorption
  implicit none (type, external)
  private
  public :: two_bins, two_bins_of_mesh, bin_slopes

  !> The rows beyond a rank's own that a tilted ray reads.
  integer, parameter :: ray_reach = 2

contains

  !> Of the bins `first` and `first + 1`, at located points. Bins count from 0, and `first` is even.
  pure subroutine at_places(m, first, places, rho, e, alpha, t)
    type(model_t), intent(in) :: m
    integer, intent(in) :: first
    type(places_t), intent(in) :: places
    real(wp), intent(in) :: rho(places%n), e(places%n)
    real(wp), intent(out) :: alpha(batch, 2), t(batch, 2)
    real(wp) :: values(4, batch), per_mass
    integer :: i, n

    n = places%n
    call interpolate(m, places, first_bin_group + first/2, plain, values)
    !$omp simd private(per_mass)
    do i = 1, n
      per_mass = e(i)/rho(i)
      alpha(i, 1) = values(1, i)
      t(i, 1) = values(2, i)*per_mass
      alpha(i, 2) = values(3, i)
      t(i, 2) = values(4, i)*per_mass
    end do
    call take_exp(n, alpha(:, 1))
    call take_exp(n, alpha(:, 2))
    alpha(:n, 1) = max(m%kappa0*alpha(:n, 1)*rho, least_absorption)
    alpha(:n, 2) = max(m%kappa0*alpha(:n, 2)*rho, least_absorption)
  end subroutine at_places

  !> kappa*rho and T_bin at n points. The second bin's lie `stride` after the first's.
  pure subroutine two_bins(m, first, n, stride, rho, e, alpha, t)
    type(model_t), intent(in) :: m
    integer, intent(in) :: first, n, stride
    real(wp), intent(in) :: rho(n), e(n)
    real(wp), intent(inout) :: alpha(stride + n), t(stride + n)
    type(places_t) :: places
    real(wp) :: some_alpha(batch, 2), some_t(batch, 2)
    integer :: at, bin, to

    do at = 1, n, batch
      call locate(m, min(batch, n - at + 1), rho(at), e(at), places)
      call at_places(m, first, places, rho(at), e(at), some_alpha, some_t)
      do bin = 1, 2
        to = at + (bin - 1)*stride
        alpha(to:to + places%n - 1) = some_alpha(:places%n, bin)
        t(to:to + places%n - 1) = some_t(:places%n, bin)
      end do
    end do
  end subroutine two_bins

  !> On nz levels of n points. Every thread of a team must call this.
  subroutine two_bins_of_mesh(m, first, n, nz, rho, e, alpha, t)
    type(model_t), intent(in) :: m
    integer, intent(in) :: first, n, nz
    real(wp), intent(in) :: rho(n*nz), e(n*nz)
    real(wp), intent(inout) :: alpha(2*n*nz), t(2*n*nz)
    integer :: at, row

    row = merge(n/rows_in_y(m), nz, has_x)
    !$omp do schedule(static)
    do at = 1, n*nz, row
      if (is_near(m, at/row, ray_reach)) call two_bins(m, first, row, n*nz, rho(at), e(at), alpha(at), t(at))
    end do
  end subroutine two_bins_of_mesh

  !> For up to `batch` points, with d ln T_bin/d ln e.
  pure subroutine bin_slopes(m, first, n, rho, e, alpha, t, t_by_e)
    type(model_t), intent(in) :: m
    integer, intent(in) :: first, n
    real(wp), intent(in) :: rho(n), e(n)
    real(wp), intent(out), dimension(batch, 2) :: alpha, t, t_by_e
    type(places_t) :: places
    real(wp) :: slopes(4, batch)

    call locate(m, n, rho, e, places)
    call at_places(m, first, places, rho, e, alpha, t)
    call interpolate(m, places, first_bin_group + first/2, by_e, slopes)
    t_by_e(:n, 1) = 1 + slopes(2, :n)*e/(rho*t(:n, 1))
    t_by_e(:n, 2) = 1 + slopes(4, :n)*e/(rho*t(:n, 2))
  end subroutine bin_slopes
end module bins
