!> The fluxes of the slope-limited diffusion (after Rempel 2014, ApJ 789, 132), in any direction:
!>
!>   flux = -speed/2 * jump,    jump = max(difference - 0.6 (left slope + right slope), 0)
!>
!> That is the jump between the values reconstructed on either side of a face, with the sign of their
!> difference. It is all of a discontinuity or a zigzag, and nothing of a smooth profile.
!> A ring of levels is one flat array here, so that every neighbour is an offset.
module cell_diffusion
  use build_options, only: wp
  use tiles, only: span_t, pitch, step_along, lo, hi
  implicit none (type, external)
  private
  public :: up, ring_end, offset, reconstructed_jump, scalar_flux, velocity_flux, lost, gained, heat

  !> How far the slopes are followed, in cells: 1/2 leaves a third-order flux
  !> in a smooth flow, and more leaves none.
  real(wp), parameter :: slope_weight = 0.6_wp

  !> Directions 1 and 2 are x and y.
  integer, parameter :: up = 3
  integer, parameter :: ring = 8, ring_end = lo - 1 + ring*(hi - lo + 1)
  !> Of a face: the momentum that the point before it loses, that the point after it gains, and the heat.
  integer, parameter :: lost = 1, gained = 2, heat = 3

contains

  !> Of level j in a ring, after `moves` cells in x, y and z.
  pure integer function offset(j, moves)
    integer, intent(in) :: j
    integer, intent(in), optional :: moves(3)

    offset = iand(j, ring - 1)*(hi - lo + 1)
    if (present(moves)) offset = iand(j + moves(up), ring - 1)*(hi - lo + 1) + sum(moves(:2)*step_along)
  end function offset

  pure function towards(direction) result(moves)
    integer, intent(in) :: direction
    integer :: moves(3)

    moves = merge(1, 0, [1, 2, 3] == direction)
  end function towards

  !> On the face between the middle two of four values.
  pure real(wp) function reconstructed_jump(first, before, after, last)
    real(wp), value :: first, before, after, last
    real(wp) :: jump, way, left, right

    jump = abs(after - before)
    way = sign(1.0_wp, after - before)
    left = way*(before - first)
    right = way*(last - after)
    ! Twice the slopes of the monotonised central limiter (van Leer 1977).
    left = max(min(4*left, left + jump), 0.0_wp)
    right = max(min(4*right, right + jump), 0.0_wp)
    reconstructed_jump = way*max(jump - (slope_weight/2)*(left + right), 0.0_wp)
  end function reconstructed_jump

  !> The flux of density or energy from level j to the next cells in a direction.
  pure subroutine scalar_flux(r, j, direction, q, speed, flux)
    type(span_t), intent(in) :: r
    integer, value :: j, direction
    real(wp), intent(in) :: q(lo:ring_end), speed(lo:ring_end)
    real(wp), intent(inout) :: flux(lo:hi)
    integer :: i, y, at(-1:2)

    at = [(offset(j, i*towards(direction)), i=-1, 2)]
    do y = r%front, r%back
      !$omp simd
      do i = y*pitch + r%first, y*pitch + r%last
        flux(i) = -max(speed(i + at(0)), speed(i + at(1)))/2 &
                  *reconstructed_jump(q(i + at(-1)), q(i + at(0)), q(i + at(1)), q(i + at(2)))
      end do
    end do
  end subroutine scalar_flux

  !> The same for the velocity along `own`. The diffusing mass takes its momentum along.
  pure subroutine velocity_flux(r, j, own, direction, u, friction, mass_flux, flux)
    type(span_t), intent(in) :: r
    integer, value :: j, own, direction
    real(wp), intent(in), dimension(lo:ring_end) :: u, friction, mass_flux
    real(wp), intent(inout) :: flux(lo:hi, heat)
    real(wp) :: stress, jump, advected
    integer :: i, y, at(-1:2), beside, cell(4)

    at = [(offset(j, i*towards(direction)), i=-1, 2)]
    beside = offset(j, towards(own))
    ! The two cells of each velocity. The stress takes the smaller of their two mean frictions: the larger,
    ! from denser gas, would change the velocity of the thinner gas by more than the jump in a step.
    cell = [at(0), beside, at(1), offset(j, towards(own) + towards(direction))]
    if (own == direction) cell = beside
    do y = r%front, r%back
      !$omp simd private(stress, jump, advected)
      do i = y*pitch + r%first, y*pitch + r%last
        jump = u(i + at(1)) - u(i + at(0))
        stress = min(friction(i + cell(1)) + friction(i + cell(2)), friction(i + cell(3)) + friction(i + cell(4)))/4 &
                 *reconstructed_jump(u(i + at(-1)), u(i + at(0)), u(i + at(1)), u(i + at(2)))
        advected = (mass_flux(i + at(0)) + mass_flux(i + beside))*jump/4
        flux(i, lost) = advected - stress
        flux(i, gained) = -advected - stress
        flux(i, heat) = stress*jump
      end do
    end do
  end subroutine velocity_flux
end module cell_diffusion
