!> Stencils on the rows of a strip: a few columns of the mesh, of which only the latest rows are kept.
module row_stencils
  use build_options, only: wp, planar
  use stencils, only: stencil_t, wall_stencil, apply_stencil, closure_rows, d1, d2, d3, m1, m2, m3
  implicit none (type, external)
  private
  public :: widest_strip, margin, lo, hi, last_slot, slot, near_wall, along_z
  public :: x_difference, x_mean, x_roughness, z_difference, z_mean, z_roughness

  integer, parameter :: widest_strip = merge(256, 1, planar)
  !> Fluxes are formed this far beyond a strip, and the state is read twice as far. A whole vector
  !> keeps all rows aligned.
  integer, parameter :: margin = merge(8, 0, planar)
  !> The extra margin keeps rows from lying a multiple of 4 kB apart, where they would share cache sets.
  integer, parameter :: lo = 1 - 2*margin, hi = widest_strip + 3*margin
  integer, parameter :: last_slot = 15

contains

  !> Where a ring of rows keeps row j.
  pure integer function slot(j)
    integer, value :: j

    slot = iand(j, last_slot)
  end function slot

  pure logical function near_wall(j, nz)
    integer, value :: j, nz

    near_wall = j <= closure_rows .or. j > nz - closure_rows
  end function near_wall

  !> Row j of a z operator with dz = 1, in columns first..last, near a wall.
  pure subroutine along_z(operator, j, nz, first, last, ring, row)
    integer, value :: operator, j, nz, first, last
    real(wp), intent(in) :: ring(lo:hi, 0:last_slot)
    real(wp), intent(inout) :: row(lo:hi)
    type(stencil_t) :: s

    s = wall_stencil(operator, j, nz)
    s%row = iand(s%row, last_slot)
    call apply_stencil(s, hi - lo + 1, last_slot + 1, first - lo + 1, last - lo + 1, ring, row)
  end subroutine along_z

  !> dz times the derivative midway between rows j and j + 1. Near a wall it is `closed`, from along_z.
  pure real(wp) function z_difference(f, i, j, near, closed)
    real(wp), intent(in) :: f(lo:hi, 0:last_slot), closed(lo:hi)
    integer, value :: i, j
    logical, value :: near

    if (near) then
      z_difference = closed(i)
    else
      z_difference = d1*(f(i, slot(j + 1)) - f(i, slot(j))) + d2*(f(i, slot(j + 2)) - f(i, slot(j - 1))) &
                     + d3*(f(i, slot(j + 3)) - f(i, slot(j - 2)))
    end if
  end function z_difference

  pure real(wp) function z_mean(f, i, j, near, closed)
    real(wp), intent(in) :: f(lo:hi, 0:last_slot), closed(lo:hi)
    integer, value :: i, j
    logical, value :: near

    if (near) then
      z_mean = closed(i)
    else
      z_mean = m1*(f(i, slot(j + 1)) + f(i, slot(j))) + m2*(f(i, slot(j + 2)) + f(i, slot(j - 1))) &
               + m3*(f(i, slot(j + 3)) + f(i, slot(j - 2)))
    end if
  end function z_mean

  !> Left out near a wall, where the stencil does not fit and little crosses the rows.
  pure real(wp) function z_roughness(f, i, j, near)
    real(wp), intent(in) :: f(lo:hi, 0:last_slot)
    integer, value :: i, j
    logical, value :: near

    z_roughness = 0
    if (near) return
    z_roughness = roughness(f(i, slot(j + 1)) - f(i, slot(j)), f(i, slot(j + 2)) - f(i, slot(j - 1)), &
                            f(i, slot(j + 3)) - f(i, slot(j - 2)), f(i, slot(j + 4)) - f(i, slot(j - 3)))
  end function z_roughness

  !> dx times the derivative midway between f(i) and f(i + 1).
  pure real(wp) function x_difference(f, i)
    real(wp), intent(in) :: f(lo:hi)
    integer, value :: i

    x_difference = 0
    if (planar) x_difference = d1*(f(i + 1) - f(i)) + d2*(f(i + 2) - f(i - 1)) + d3*(f(i + 3) - f(i - 2))
  end function x_difference

  pure real(wp) function x_mean(f, i)
    real(wp), intent(in) :: f(lo:hi)
    integer, value :: i

    if (planar) then
      x_mean = m1*(f(i + 1) + f(i)) + m2*(f(i + 2) + f(i - 1)) + m3*(f(i + 3) + f(i - 2))
    else
      x_mean = f(1)
    end if
  end function x_mean

  pure real(wp) function x_roughness(f, i)
    real(wp), intent(in) :: f(lo:hi)
    integer, value :: i

    x_roughness = 0
    if (planar) x_roughness = roughness(f(i + 1) - f(i), f(i + 2) - f(i - 1), f(i + 3) - f(i - 2), f(i + 4) - f(i - 3))
  end function x_roughness

  !> What the seventh-order upwind interpolation adds to the centred one, for flow towards higher
  !> indices, from the differences over 1, 3, 5 and 7 cells.
  pure real(wp) function roughness(over1, over3, over5, over7)
    real(wp), value :: over1, over3, over5, over7

    roughness = (-35.0_wp/280)*over1 + (21.0_wp/280)*over3 + (-7.0_wp/280)*over5 + (1.0_wp/280)*over7
  end function roughness
end module row_stencils
