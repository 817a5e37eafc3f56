!> The intensity that leaves a box at many wavelengths, in LTE. With S linear in the optical depth
!> between the points of a ray,
!>
!>   I = S(top) + sum over the links of (their rise in S) (their mean of exp(-tau))
!>
!> `colours` intervals of wavelength go side by side. Each has some steps: parts of it that differ in opacity.
module emergent
  use build_options, only: wp
  use parameters, only: colours
  use rays, only: link_depth
  use tilting, only: shift_t, shift_of, cubic, between
  implicit none (type, external)
  private
  public :: along_slanted_rays, emergent_intensity

  real(wp), parameter :: opaque = 16

contains

  !> The values on rays that lean along the second axis, and end at the top of the listed columns.
  !> `run` is how far a ray has gone on each level, in cells. The columns count from 0.
  pure subroutine along_slanted_rays(nz, nx, ny, n, values, run, column, on_rays)
    integer, intent(in) :: nz, nx, ny, n, column(n)
    real(wp), intent(in) :: values(nz, 0:nx - 1, 0:ny - 1), run(nz)
    real(wp), intent(out) :: on_rays(nz, n)
    type(shift_t) :: shift
    real(wp) :: w(3, nz)
    integer :: i, j, x, y, cells(nz), ring(-1:2*nx + 1)

    ring = [(modulo(i, nx), i=-1, 2*nx + 1)]
    do j = 1, nz
      shift = shift_of([run(j), 0.0_wp])
      cells(j) = modulo(shift%cells(1), nx)
      w(:, j) = cubic(shift%share(1))
    end do
    do i = 1, n
      y = column(i)/nx
      do j = 1, nz
        x = column(i) - y*nx + cells(j)
        on_rays(j, i) = between(w(:, j), values(j, ring(x - 1), y), values(j, ring(x), y), &
                                values(j, ring(x + 1), y), values(j, ring(x + 2), y))
      end do
    end do
  end subroutine along_slanted_rays

  !> For n rays of nz points from the top down, which lie at `at_t` and `at_rho` on the even axes of the tables.
  !> `path` is the length of the link above each point; the first stands for all gas above the box.
  !> The tables hold ln(kappa rho), and the logarithm of the Planck function.
  pure subroutine emergent_intensity(steps, nt, nrho, nz, n, log_alpha, log_planck, widths, at_t, at_rho, path, light)
    integer, intent(in) :: steps, nt, nrho, nz, n
    real(wp), intent(in) :: log_alpha(colours*steps, 0:nt - 1, 0:nrho - 1), log_planck(colours, 0:nt - 1)
    real(wp), intent(in) :: widths(steps), at_t(nz, n), at_rho(nz, n), path(nz)
    real(wp), intent(out) :: light(colours, n)
    real(wp), dimension(colours*steps) :: alpha, above, tau, dimmed, total
    real(wp) :: source(colours), rise(colours), f, g, link, left, mean
    integer :: ray, j, i, k, c, step, at

    do ray = 1, n
      source = 0
      do j = 1, nz
        i = min(max(int(at_t(j, ray)), 0), nt - 2)
        k = min(max(int(at_rho(j, ray)), 0), nrho - 2)
        f = min(max(at_t(j, ray) - i, 0.0_wp), 1.0_wp)
        g = min(at_rho(j, ray) - k, 1.0_wp)
        !$omp simd
        do c = 1, colours*steps
          alpha(c) = exp((1 - g)*(log_alpha(c, i, k) + f*(log_alpha(c, i + 1, k) - log_alpha(c, i, k))) &
                         + g*(log_alpha(c, i, k + 1) + f*(log_alpha(c, i + 1, k + 1) - log_alpha(c, i, k + 1))))
        end do
        !$omp simd
        do c = 1, colours
          rise(c) = exp(log_planck(c, i) + f*(log_planck(c, i + 1) - log_planck(c, i))) - source(c)
          source(c) = source(c) + rise(c)
        end do
        if (j == 1) then
          tau = path(1)*alpha
          dimmed = exp(-min(tau, 2*opaque))
          total = [(source, step=1, steps)]
        else
          do step = 0, steps - 1
            !$omp simd private(at, link, left, mean)
            do c = 1, colours
              at = c + step*colours
              link = path(j)*link_depth(alpha(at), above(at), 2.0_wp/3, .true.)
              tau(at) = tau(at) + link
              left = exp(-min(tau(at), 2*opaque))
              mean = merge((dimmed(at) - left)/max(link, 0.01_wp), (dimmed(at) + left)/2, link > 0.01_wp)
              total(at) = total(at) + rise(c)*mean
              dimmed(at) = left
            end do
          end do
        end if
        above = alpha
        ! The first step is the most transparent.
        if (count(tau(:colours) < opaque) == 0) exit
      end do
      light(:, ray) = matmul(reshape(total, [colours, steps]), widths)
    end do
  end subroutine emergent_intensity
end module emergent
