!> The source function as a law in T. The rays, the step's limit and the linear equations know no
!> more of the emission than this. In gray LTE,
!> S = sigma T**4/pi; an opacity bin has that law in its own T_bin.
module source_law
  use build_options, only: wp
  use parameters, only: model_t
  implicit none (type, external)
  private
  public :: source_law_t, gray_law, bin_law, source_function, source_slope

  type :: source_law_t
    real(wp) :: over_t4, t_bottom
    !> The first bin sets the heating and the maps, and the others add to them.
    logical :: is_first
  end type source_law_t

contains

  pure type(source_law_t) function gray_law(m)
    type(model_t), intent(in) :: m

    gray_law = source_law_t(m%sigma/acos(-1.0_wp), m%t_bottom, .true.)
  end function gray_law

  pure type(source_law_t) function bin_law(m, bin)
    type(model_t), intent(in) :: m
    integer, intent(in) :: bin

    bin_law = source_law_t(m%sigma/acos(-1.0_wp), m%bin_t_bottom(bin), bin == 0)
  end function bin_law

  elemental real(wp) function source_function(law, t)
    type(source_law_t), intent(in) :: law
    real(wp), intent(in) :: t

    source_function = law%over_t4*(t*t)**2
  end function source_function

  !> dS/d ln T
  elemental real(wp) function source_slope(law, t)
    type(source_law_t), intent(in) :: law
    real(wp), intent(in) :: t

    source_slope = 4*source_function(law, t)
  end function source_slope
end module source_law
