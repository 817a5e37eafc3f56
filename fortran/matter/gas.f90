!> The equation of state: an ideal gas, in terms of density and internal energy per volume.
module gas
  use build_options, only: wp
  use parameters, only: model_t
  implicit none (type, external)
  private
  public :: pressure, temperature, energy, entropy, sound_speed_squared, slopes_t, gas_slopes

  !> Logarithmic derivatives: p_rho is d ln p/d ln rho at constant e, and so on.
  type :: slopes_t
    real(wp) :: p_rho, p_e, t_rho, t_e
  end type slopes_t

contains

  elemental real(wp) function pressure(m, rho, e)
    type(model_t), intent(in) :: m
    real(wp), intent(in) :: rho, e

    pressure = (m%gamma - 1)*e
  end function pressure

  elemental real(wp) function temperature(m, rho, e)
    type(model_t), intent(in) :: m
    real(wp), intent(in) :: rho, e

    temperature = pressure(m, rho, e)/(m%gas_constant*rho)
  end function temperature

  elemental real(wp) function energy(m, rho, t)
    type(model_t), intent(in) :: m
    real(wp), intent(in) :: rho, t

    energy = m%gas_constant*rho*t/(m%gamma - 1)
  end function energy

  !> Zero at rho0 and T_bot.
  elemental real(wp) function entropy(m, rho, e)
    type(model_t), intent(in) :: m
    real(wp), intent(in) :: rho, e

    entropy = m%gas_constant*(log(temperature(m, rho, e)/m%t_bot)/(m%gamma - 1) - log(rho/m%rho0))
  end function entropy

  elemental real(wp) function sound_speed_squared(m, rho, e)
    type(model_t), intent(in) :: m
    real(wp), intent(in) :: rho, e

    sound_speed_squared = m%gamma*m%gas_constant*temperature(m, rho, e)
  end function sound_speed_squared

  elemental type(slopes_t) function gas_slopes(m, rho, e)
    type(model_t), intent(in) :: m
    real(wp), intent(in) :: rho, e

    gas_slopes = slopes_t(p_rho=0.0_wp, p_e=1.0_wp, t_rho=-1.0_wp, t_e=1.0_wp)
  end function gas_slopes
end module gas
