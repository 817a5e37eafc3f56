!> Transfer along a pair of opposite rays, in the form of Feautrier (1964).
!>
!> With J and F half the sum and half the difference of the two intensities, dJ/dtau = -F and
!> dF/dtau = S - J. J lives on the mesh points and F on the links between them, so what the cells
!> absorb is exactly what F loses. The unknown is Q = J - S, and one sweep carries the relation
!> F = a*Q + b along the ray. It adds only positive optical depths, so that nothing cancels
!> however thick or thin a cell is.
module rays
  use build_options, only: wp, lanes
  use parameters, only: wall_radiating, wall_mirror
  implicit none (type, external)
  private
  public :: eliminate, link_depth, wall_depth, wall_resistance, solve_open, solve_periodic

contains

  !> Move the relation F = a*Q + b across one cell and the link before it, over which S rises by
  !> `rise`. The cell's Q is then gain*(Q_before - offset).
  elemental subroutine eliminate(cell, link, rise, a, b, gain, offset)
    real(wp), intent(in) :: cell, link, rise
    real(wp), intent(inout) :: a, b
    real(wp), intent(out) :: gain, offset

    a = a + cell
    gain = 1/(1 + a*link)
    offset = rise + link*b
    b = (b - a*rise)*gain
    a = a*gain
  end subroutine eliminate

  !> The optical depth between two mesh points: a blend of the plain and the geometric mean of their cells'.
  !> A cell's depth is that of its midpoint, and the geometric mean is the same rule for a link in an exponential
  !> opacity. The flux rests on the ratio of the two, so their errors cancel, even at an ionization front.
  elemental real(wp) function link_depth(cell, next, geometric, is_blend)
    real(wp), intent(in) :: cell, next, geometric
    logical, intent(in) :: is_blend

    link_depth = (cell + next)/2
    if (is_blend) link_depth = (1 - geometric)*link_depth + geometric*sqrt(cell*next)
  end function link_depth

  !> Optical depth from a wall to the nearest mesh point, from that of its cell and of the next:
  !> half a cell at the opacity a quarter of a cell from the wall, extrapolated in its logarithm.
  elemental real(wp) function wall_depth(nearest, next)
    real(wp), intent(in) :: nearest, next

    wall_depth = nearest/2*sqrt(sqrt(nearest/next))
  end function wall_depth

  !> What a wall adds to the optical depth of its link. At a wall that holds J = S_wall, the incoming
  !> intensity is S_wall + F, the diffusion limit. Where it is given, J + F = I adds 1.
  elemental real(wp) function wall_resistance(wall)
    integer, intent(in) :: wall

    select case (wall)
    case (wall_radiating)
      wall_resistance = 1
    case (wall_mirror)
      wall_resistance = sqrt(huge(1.0_wp))/10000
    case default
      wall_resistance = 0
    end select
  end function wall_resistance

  !> m pairs of rays through n cells. The outer links lead to the values source(:, 0) and source(:, n + 1).
  pure subroutine solve_open(m, n, cell, link, source, q, flux)
    integer, intent(in) :: m, n
    real(wp), intent(in) :: cell(m, n), link(m, 0:n), source(m, 0:n + 1)
    real(wp), intent(out) :: q(m, n), flux(m, 0:n)
    real(wp) :: a(m), b(m), before(m)
    integer :: j

    a = 1/link(:, n)
    b = a*(source(:, n) - source(:, n + 1))
    ! Until the way back, q holds the gains and flux the offsets.
    do j = n, 1, -1
      call eliminate(cell(:, j), link(:, j - 1), source(:, j) - source(:, j - 1), a, b, q(:, j), flux(:, j))
    end do
    flux(:, 0) = b
    before = 0
    do j = 1, n
      before = q(:, j)*(before - flux(:, j))
      q(:, j) = before
      flux(:, j) = flux(:, j - 1) - cell(:, j)*before
    end do
  end subroutine solve_open

  !> `lanes` pairs of periodic rays, closed exactly: the ring is cut between cells n and 1, and the
  !> flux through the cut is carried along as a second unknown. `offset` and `share` are scratch.
  pure subroutine solve_periodic(n, path, alpha, source, q, offset, share)
    integer, intent(in) :: n
    real(wp), intent(in) :: path, alpha(lanes, n), source(lanes, n)
    real(wp), intent(out) :: q(lanes, n), offset(lanes, n), share(lanes, n)
    ! F = a*Q + b + passed*cut and Q(n) = passed*Q - u - v*cut; `lost` is 1 - passed, without cancellation.
    real(wp), dimension(lanes) :: a, b, passed, lost, u, v, cut
    ! Long before the subnormal numbers, which are slow.
    real(wp), parameter :: negligible = 10.0_wp**(-range(1.0_wp)/5.0_wp)
    real(wp) :: link, gain, determinant
    integer :: i, l

    a = 0
    b = 0
    passed = 1
    lost = 0
    u = source(:, 1) - source(:, n)
    v = path/2*(alpha(:, 1) + alpha(:, n))
    do i = n, 2, -1
      !$omp simd private(link, gain)
      do l = 1, lanes
        link = path/2*(alpha(l, i) + alpha(l, i - 1))
        call eliminate(path*alpha(l, i), link, source(l, i) - source(l, i - 1), a(l), b(l), gain, offset(l, i))
        q(l, i) = gain
        share(l, i) = link*passed(l)
        lost(l) = lost(l)*gain + a(l)*link
        passed(l) = merge(passed(l)*gain, 0.0_wp, passed(l) > negligible)
        u(l) = u(l) + passed(l)*offset(l, i)
        v(l) = v(l) + passed(l)*share(l, i)
      end do
    end do
    do l = 1, lanes
      a(l) = a(l) + path*alpha(l, 1)
      determinant = a(l)*v(l) + lost(l)**2
      q(l, 1) = -(b(l)*v(l) + lost(l)*u(l))/determinant
      cut(l) = (lost(l)*b(l) - a(l)*u(l))/determinant
    end do
    do i = 2, n
      !$omp simd
      do l = 1, lanes
        q(l, i) = q(l, i)*(q(l, i - 1) - (offset(l, i) + share(l, i)*cut(l)))
      end do
    end do
  end subroutine solve_periodic
end module rays
