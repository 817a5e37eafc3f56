!> One evaluation of the equations, as its parts: matter, radiation, gas. Each is a pass of a team
!> of threads over the whole mesh, so every thread of the team must call these routines.
module stage
  use build_options, only: wp
  use parameters, only: model_t, workspace_t, i_rho, i_e, boundary_maps, face_fluxes
  use gas, only: thermal_state_of_mesh
  use bins, only: two_bins_of_mesh
  use source_law, only: gray_law, bin_law
  use radiation, only: radiative_heating
  use terms, only: update_t
  use hydro, only: gas_dynamics
  implicit none (type, external)
  private
  public :: evaluate, matter_and_radiation

contains

  !> Store the `update` of `base` with the rates of `state`, which has levels of n points.
  subroutine evaluate(m, n, nz, state, update, base, result, work, maps, fluxes)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: state(n, 0:nz, m%fields), base(n, 0:nz, m%fields)
    type(update_t), intent(in) :: update
    real(wp), intent(inout) :: result(n, 0:nz, m%fields), maps(n, boundary_maps)
    type(workspace_t), intent(in) :: work
    real(wp), intent(inout), optional :: fluxes(n, 0:nz, face_fluxes)

    call matter_and_radiation(m, n, nz, state, work, maps)
    call gas_dynamics(m, n, nz, state, work, update, base, result, maps, fluxes)
  end subroutine evaluate

  !> Without rays the heating stays zero, and an ideal gas needs no pass of its own.
  subroutine matter_and_radiation(m, n, nz, state, work, maps)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: state(n, 0:nz, m%fields)
    type(workspace_t), intent(in) :: work
    real(wp), intent(inout) :: maps(n, boundary_maps)
    integer :: bin, own

    if (m%has_rays .or. m%tabulated) call thermal_state_of_mesh(m, n, nz, state(:, 1:, i_rho), state(:, 1:, i_e), &
                                                                work%temperature, work%absorption, work%pressure)
    if (.not. m%has_rays) return
    if (m%bins == 1) then
      call radiative_heating(m, gray_law(m), n, nz, work%absorption, work%temperature, work%heating, &
                             work%ray_excess, maps)
      return
    end if
    do bin = 0, m%bins - 1
      own = 1 + modulo(bin, 2)
      if (own == 1) call two_bins_of_mesh(m, bin, n, nz, state(:, 1:, i_rho), state(:, 1:, i_e), &
                                          work%bin_absorption, work%bin_temperature)
      call radiative_heating(m, bin_law(m, bin), n, nz, work%bin_absorption(:, (own - 1)*nz + 1:own*nz), &
                             work%bin_temperature(:, (own - 1)*nz + 1:own*nz), work%heating, work%ray_excess, maps)
    end do
  end subroutine matter_and_radiation
end module stage
