!> The walls in the diffusion approximation.
module conduction
  use build_options, only: wp
  use parameters, only: model_t, i_bottom, wall_fixed, wall_radiating
  use stencils, only: wall_gap
  implicit none (type, external)
  private
  public :: wall_conduction

contains

  !> The flux out through a wall and its derivative, given the temperature extrapolated towards it.
  elemental subroutine wall_conduction(m, side, inner, flux, slope)
    type(model_t), intent(in) :: m
    integer, intent(in) :: side
    real(wp), intent(in) :: inner
    real(wp), intent(out) :: flux, slope
    real(wp) :: conductance, t, emissivity
    integer :: iteration

    conductance = m%conductivity/(wall_gap*m%dz)
    select case (m%wall(side))
    case (wall_fixed)
      slope = conductance
      flux = conductance*(inner - merge(m%t_bot, m%t_top, side == i_bottom))
    case (wall_radiating)
      ! Newton's method on conductance*(inner - t) = sigma*t**4, from above, where it is monotonic.
      t = inner
      do iteration = 1, 5
        emissivity = m%sigma*t**3
        t = (conductance*inner + 3*emissivity*t)/(conductance + 4*emissivity)
      end do
      flux = m%sigma*t**4
      slope = 4*emissivity*conductance/(conductance + 4*emissivity)
    case default
      flux = 0
      slope = 0
    end select
  end subroutine wall_conduction
end module conduction
