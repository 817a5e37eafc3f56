!> Matter from a table of cubic B-spline coefficients over ln(rho) and ln(e/rho), which
!> radtool/matter/lookup.py makes. Quantities come in groups of four, so one vector instruction serves
!> a group. With weights w of the distance to the node (i, j) below,
!>
!>   value = sum over a, b = -1..2 of w_a(ln rho) w_b(ln e) coefficient(i + a, j + b)
module lookup
  use build_options, only: wp
  use batches, only: batch, register, rounded_up, take_log
  use parameters, only: model_t
  implicit none (type, external)
  private
  public :: places_t, locate, interpolate, interpolate_with_slope, pressure_over_e, plain, by_rho, by_e
  public :: step_group, p_over_e, t_over_e, log_kappa, gamma1, output_group, entropy, ionization, margin
  public :: first_bin_group, rough_margin

  integer, parameter :: step_group = 0, p_over_e = 1, t_over_e = 2, log_kappa = 3, gamma1 = 4
  !> The margin is negative where the table holds no true data. The least is over the nodes that a point weighs.
  integer, parameter :: output_group = 1, entropy = 1, ionization = 2, margin = 3, least_margin = 4
  !> A node of this group holds p/e of the four densities around it, so p alone takes a quarter of the reads.
  integer, parameter :: pressure_group = 2
  integer, parameter :: first_bin_group = 3
  !> The value, or its derivative by either logarithm.
  integer, parameter :: plain = 0, by_rho = 1, by_e = 2

  !> Points in the table: the node below each, and how far beyond it they lie along both axes.
  type :: places_t
    integer :: n, node(batch)
    real(wp) :: beyond(batch, 2)
  end type places_t

contains

  !> e is per volume. A point off the grid goes to its edge.
  pure subroutine locate(m, n, rho, e, places)
    type(model_t), intent(in) :: m
    integer, intent(in) :: n
    real(wp), intent(in) :: rho(n), e(n)
    type(places_t), intent(out) :: places
    real(wp) :: log_rho(batch), log_e(batch)

    places%n = n
    log_rho(:n) = rho
    log_e(:n) = e
    call take_log(n, log_rho)
    call take_log(n, log_e)
    call find_nodes(m, n, log_rho, log_e, places%node, places%beyond(:, 1), places%beyond(:, 2))
  end subroutine locate

  pure subroutine find_nodes(m, n, log_rho, log_e, node, beyond_rho, beyond_e)
    type(model_t), intent(in) :: m
    integer, value :: n
    real(wp), intent(in) :: log_rho(batch), log_e(batch)
    integer, intent(out) :: node(batch)
    real(wp), intent(out) :: beyond_rho(batch), beyond_e(batch)
    real(wp) :: x, y, first_x, first_y, per_x, per_y, last_x, last_y
    integer :: first, i, stride

    first_x = m%log_rho0
    first_y = m%log_e0
    per_x = 1/m%log_rho_step
    per_y = 1/m%log_e_step
    last_x = m%rho_nodes - 3
    last_y = m%e_nodes - 3
    stride = m%e_nodes
    do first = 0, n - 1, register
      !$omp simd private(x, y)
      do i = first + 1, first + register
        x = (log_rho(i) - first_x)*per_x
        y = (log_e(i) - log_rho(i) - first_y)*per_y
        ! In this form a NaN goes to the edge too.
        x = min(merge(x, 1.0_wp, x > 1), last_x)
        y = min(merge(y, 1.0_wp, y > 1), last_y)
        node(i) = int(x)*stride + int(y)
        beyond_rho(i) = x - int(x)
        beyond_e(i) = y - int(y)
      end do
    end do
  end subroutine find_nodes

  pure subroutine interpolate(m, places, group, derivative, values)
    type(model_t), intent(in) :: m
    type(places_t), intent(in) :: places
    integer, intent(in) :: group, derivative
    real(wp), intent(out) :: values(4, batch)
    real(wp) :: across(batch, -1:2), along(batch, -1:2), line(16, batch)

    call spline_weights(places%n, places%beyond(:, 1), merge(m%log_rho_step, 0.0_wp, derivative == by_rho), across)
    call spline_weights(places%n, places%beyond(:, 2), merge(m%log_e_step, 0.0_wp, derivative == by_e), along)
    call sum_across(places%n, places%node, m%e_nodes, m%rho_nodes*m%e_nodes, group, m%table, across, line)
    call sum_along(places%n, line, along, values)
  end subroutine interpolate

  !> The values and their derivative by ln e, which share most of their work.
  pure subroutine interpolate_with_slope(m, places, group, values, slopes)
    type(model_t), intent(in) :: m
    type(places_t), intent(in) :: places
    integer, intent(in) :: group
    real(wp), intent(out) :: values(4, batch), slopes(4, batch)
    real(wp) :: weights(batch, -1:2), line(16, batch)

    call spline_weights(places%n, places%beyond(:, 1), 0.0_wp, weights)
    call sum_across(places%n, places%node, m%e_nodes, m%rho_nodes*m%e_nodes, group, m%table, weights, line)
    call spline_weights(places%n, places%beyond(:, 2), 0.0_wp, weights)
    call sum_along(places%n, line, weights, values)
    call spline_weights(places%n, places%beyond(:, 2), m%log_e_step, weights)
    call sum_along(places%n, line, weights, slopes)
  end subroutine interpolate_with_slope

  !> The margin, but far inside the table only a lower bound of it, which needs no interpolation.
  pure subroutine rough_margin(m, places, inside)
    type(model_t), intent(in) :: m
    type(places_t), intent(in) :: places
    real(wp), intent(out) :: inside(places%n)
    real(wp), parameter :: far_inside = 0.2_wp
    real(wp) :: values(4, batch)

    inside = m%table(4*(output_group*m%rho_nodes*m%e_nodes + places%node(:places%n)) + least_margin)
    if (count(inside < far_inside) == 0) return
    call interpolate(m, places, output_group, plain, values)
    where (inside < far_inside) inside = values(margin, :places%n)
  end subroutine rough_margin

  pure subroutine pressure_over_e(m, places, ratio)
    type(model_t), intent(in) :: m
    type(places_t), intent(in) :: places
    real(wp), intent(out) :: ratio(batch)
    real(wp) :: across(batch, -1:2), along(batch, -1:2)

    call spline_weights(places%n, places%beyond(:, 1), 0.0_wp, across)
    call spline_weights(places%n, places%beyond(:, 2), 0.0_wp, along)
    call weigh_pressures(places%n, places%node, m%rho_nodes*m%e_nodes, m%table, across, along, ratio)
  end subroutine pressure_over_e

  !> Those of the derivative, if the nodes' spacing `step` is given.
  pure subroutine spline_weights(n, f, step, w)
    integer, value :: n
    real(wp), intent(in) :: f(batch)
    real(wp), value :: step
    real(wp), intent(out) :: w(batch, -1:2)
    integer :: i

    if (step > 0) then
      w(:n, -1) = -(1 - f(:n))**2*(0.5_wp/step)
      w(:n, 0) = f(:n)*(3*f(:n) - 4)*(0.5_wp/step)
      w(:n, 1) = (1 - f(:n))*(3*f(:n) + 1)*(0.5_wp/step)
      w(:n, 2) = f(:n)**2*(0.5_wp/step)
      return
    end if
    !$omp simd
    do i = 1, rounded_up(n)
      w(i, -1) = (1 - f(i))**3*(1.0_wp/6)
      w(i, 0) = 2.0_wp/3 + f(i)**2*(f(i)/2 - 1)
      w(i, 1) = 2.0_wp/3 - (1 - f(i))**2*(f(i) + 1)/2
      w(i, 2) = f(i)**3*(1.0_wp/6)
    end do
  end subroutine spline_weights

  !> Four nodes along e lie side by side with their four quantities, so the sum across the densities goes first.
  pure subroutine sum_across(n, node, stride, nodes, group, table, across, line)
    integer, value :: n, stride, nodes, group
    integer, intent(in) :: node(batch)
    real(wp), intent(in) :: table(4*nodes, 0:group), across(batch, -1:2)
    real(wp), intent(out) :: line(16, batch)
    integer :: i, q, at

    do i = 1, n
      at = 4*(node(i) - 1)
      !$omp simd
      do q = 1, 16
        line(q, i) = (across(i, -1)*table(at + q - 4*stride, group) + across(i, 0)*table(at + q, group)) &
                     + (across(i, 1)*table(at + q + 4*stride, group) + across(i, 2)*table(at + q + 8*stride, group))
      end do
    end do
  end subroutine sum_across

  pure subroutine sum_along(n, line, along, values)
    integer, value :: n
    real(wp), intent(in) :: line(16, batch), along(batch, -1:2)
    real(wp), intent(out) :: values(4, batch)
    integer :: i, q

    do i = 1, n
      !$omp simd simdlen(4)
      do q = 1, 4
        values(q, i) = (along(i, -1)*line(q, i) + along(i, 0)*line(4 + q, i)) &
                       + (along(i, 1)*line(8 + q, i) + along(i, 2)*line(12 + q, i))
      end do
    end do
  end subroutine sum_along

  pure subroutine weigh_pressures(n, node, nodes, table, across, along, ratio)
    integer, value :: n, nodes
    integer, intent(in) :: node(batch)
    real(wp), intent(in) :: table(4*nodes, 0:pressure_group), across(batch, -1:2), along(batch, -1:2)
    real(wp), intent(out) :: ratio(batch)
    real(wp) :: line(4, batch)
    integer :: i, q, at

    do i = 1, n
      at = 4*(node(i) - 1)
      !$omp simd simdlen(4)
      do q = 1, 4
        line(q, i) = (along(i, -1)*table(at + q, pressure_group) + along(i, 0)*table(at + q + 4, pressure_group)) &
                     + (along(i, 1)*table(at + q + 8, pressure_group) + along(i, 2)*table(at + q + 12, pressure_group))
      end do
    end do
    line(:, n + 1:rounded_up(n)) = 0
    !$omp simd
    do i = 1, rounded_up(n)
      ratio(i) = (across(i, -1)*line(1, i) + across(i, 0)*line(2, i)) &
                 + (across(i, 1)*line(3, i) + across(i, 2)*line(4, i))
    end do
  end subroutine weigh_pressures
end module lookup
