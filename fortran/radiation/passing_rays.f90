!> Tilted pairs of rays in a box that is split over ranks. They drift over more rows than any halo holds.
!>
!> So a row of rays belongs, on each level, to the rank that owns the row beside it. Each rank starts a bundle at the
!> top, and follows it down to where it leaves the slab. Then all ranks pass their bundles on, with the four values
!> that the elimination carries, and take up their neighbour's. The way up goes through the same rounds backwards.
!> The arithmetic is that of rising_rays.f90, in the same order.
module passing_rays
  use, intrinsic :: iso_fortran_env, only: int64
  use omp_lib, only: omp_get_num_threads
  use build_options, only: wp
  use parameters, only: model_t, boundary_maps, errand_swap, i_flux_bottom, i_flux_top
  use ranks, only: own_rows, all_rows, rank_count, first_row, mail, call_python, fill_halos, to_previous, to_next, &
                   from_previous, from_next
  use source_law, only: source_law_t
  use tilting, only: shift_t, tilt_row, add_back
  use rising_rays, only: find_shifts, enter_top, cross_cell, reach_bottom, add_wall_flux
  implicit none (type, external)
  private
  public :: pass_tilted_pairs, levels_kept

  !> So many pairs share their messages.
  integer, parameter :: together = 4
  integer, parameter :: carried_a = 1, carried_b = 2, carried_alpha = 3, carried_source = 4
  !> What the way down leaves on level j is for the cell above, j + 1. The way up puts level j's weighted J - S in the
  !> place of the gain. Level 0 has the lowest J - S and the flux of the bottom; level nz + 1 is for the top.
  integer, parameter :: gain = 1, offset = 2

  type :: group_t
    integer :: first, pairs, rounds, slots
    !> Which way each pair drifts on its way down, and its place in the messages that go that way.
    integer :: way(together), slot(together)
  end type group_t

contains

  !> At the end of the mail.
  pure integer function levels_kept(nz)
    integer, intent(in) :: nz

    levels_kept = (nz + 2)*together*offset
  end function levels_kept

  !> Add their heating and their fluxes. Every thread of a team must call this, and so must every rank.
  subroutine pass_tilted_pairs(m, law, nx, nz, alpha, t, heating, maps)
    type(model_t), intent(in) :: m
    type(source_law_t), intent(in) :: law
    integer, intent(in) :: nx, nz
    real(wp), intent(in) :: alpha(nx, 0:m%ny - 1, nz), t(nx, 0:m%ny - 1, nz)
    real(wp), intent(inout) :: heating(nx, 0:m%ny - 1, nz), maps(nx, 0:m%ny - 1, boundary_maps)
    real(wp), pointer, contiguous :: scratch(:), kept(:, :, :, :, :)
    type(shift_t) :: shifts(nz, together)
    type(group_t) :: group
    real(wp), allocatable :: line(:)
    integer :: first, round, j, k, y

    allocate (line(2*nx + 1))
    scratch => mail(m)
    kept(1:nx, 0:m%ny - 1, 0:nz + 1, 1:together, 1:offset) => &
      scratch(size(scratch, kind=int64) - int(nx*m%ny, int64)*levels_kept(nz) + 1:)
    do first = 1, size(m%ray_weight) - 1, together
      call plan_group(m, first, nz, group, shifts)
      do round = 0, group%rounds
        call one_round(.true., carried_source, scratch)
        if (round < group%rounds) call call_python(m, errand_swap, nx*carried_source*most_rows(m)*group%slots)
      end do
      do round = group%rounds, 0, -1
        call one_round(.false., 1, scratch)
        if (round > 0) call call_python(m, errand_swap, nx*most_rows(m)*group%slots)
      end do
      call fill_halos(m, 1, nx*m%ny, (nz + 2)*group%pairs, kept(:, :, :, :, gain))
      !$omp do schedule(static)
      do j = 1, nz
        do k = 1, group%pairs
          call add_back(shift_t([shifts(j, k)%cells(1), 0], shifts(j, k)%share), nx, m%ny, m%halo, &
                        kept(:, :, j, k, gain), alpha(:, :, j), heating(:, :, j), line)
        end do
      end do
      !$omp do schedule(static)
      do y = m%halo, m%ny - m%halo - 1
        do k = 1, group%pairs
          call add_wall_flux(m, first + k - 1, nx, kept(:, y, 0, k, offset), maps(:, y, i_flux_bottom))
          call add_wall_flux(m, first + k - 1, nx, kept(:, y, nz + 1, k, gain), maps(:, y, i_flux_top))
        end do
      end do
    end do

  contains

    subroutine one_round(is_down, values, boxes)
      logical, intent(in) :: is_down
      integer, intent(in) :: values
      real(wp), intent(inout) :: boxes(nx, values, 0:most_rows(m) - 1, group%slots, from_next)
      integer :: pair, block, blocks, origin, low, high, top_row, taken, given

      ! As few as keep the threads busy, since neighbouring rays read the same rows.
      blocks = (omp_get_num_threads() - 1)/group%pairs + 1
      !$omp do schedule(static) collapse(2)
      do block = 0, blocks - 1
        do pair = 1, group%pairs
          origin = m%rank - round*group%way(pair)
          low = (first_row(m, origin + 1) - first_row(m, origin))*block/blocks
          high = (first_row(m, origin + 1) - first_row(m, origin))*(block + 1)/blocks - 1
          top_row = first_row(m, origin) + low - first_row(m, m%rank) + m%halo
          taken = merge(from_previous, from_next, is_down .eqv. group%way(pair) > 0)
          given = merge(to_next, to_previous, taken == from_previous)
          associate (bundle => boxes(:, :, low:high, group%slot(pair), given))
            bundle = boxes(:, :, low:high, group%slot(pair), taken)
            if (is_down) then
              call descend(m, law, first + pair - 1, shifts(:, pair), nx, nz, top_row, top_row + high - low, alpha, &
                           t, bundle, kept(:, :, :, pair, gain), kept(:, :, :, pair, offset))
            else
              call ascend(m, first + pair - 1, shifts(:, pair), nx, nz, top_row, top_row + high - low, bundle, &
                          kept(:, :, :, pair, gain), kept(:, :, :, pair, offset))
            end if
          end associate
        end do
      end do
    end subroutine one_round
  end subroutine pass_tilted_pairs

  pure integer function most_rows(m)
    type(model_t), intent(in) :: m

    most_rows = (all_rows(m) - 1)/rank_count(m) + 1
  end function most_rows

  pure subroutine plan_group(m, first, nz, group, shifts)
    type(model_t), intent(in) :: m
    integer, intent(in) :: first, nz
    type(group_t), intent(out) :: group
    type(shift_t), intent(out) :: shifts(nz, together)
    integer :: k, drift

    group = group_t(first, min(together, size(m%ray_weight) - first), 0, 0, 0, 0)
    do k = 1, group%pairs
      call find_shifts(m, first + k - 1, nz, shifts(:, k))
      drift = shifts(1, k)%cells(2)
      group%way(k) = sign(1, drift)
      group%slot(k) = count(group%way(:k) == group%way(k))
      ! The slabs are as even as they can be, so any r of them have at least r*rows/ranks rows, rounded down.
      group%rounds = max(group%rounds, (abs(drift)*rank_count(m) + all_rows(m) - 1)/all_rows(m))
    end do
    group%slots = maxval(group%slot)
  end subroutine plan_group

  !> The rays that cross the highest level in the rows from `first` to `last`, wherever they lie in this slab.
  pure subroutine descend(m, law, pair, shifts, nx, nz, first, last, alpha, t, carried, gains, offsets)
    type(model_t), intent(in) :: m
    type(source_law_t), intent(in) :: law
    integer, intent(in) :: pair, nx, nz, first, last
    type(shift_t), intent(in) :: shifts(nz)
    real(wp), intent(in) :: alpha(nx, 0:m%ny - 1, nz), t(nx, 0:m%ny - 1, nz)
    real(wp), intent(inout) :: carried(nx, carried_source, first:last)
    real(wp), intent(inout), dimension(nx, 0:m%ny - 1, 0:nz + 1) :: gains, offsets
    real(wp) :: alpha_here(nx), source_here(nx), line(4*nx + 16)
    integer :: j, y, ray

    do j = nz, 1, -1
      do y = max(first + shifts(j)%cells(2), m%halo), min(last + shifts(j)%cells(2), m%halo + own_rows(m) - 1)
        ray = y - shifts(j)%cells(2)
        call tilt_row(law, shifts(j), nx, m%ny, 0, ray, nx, alpha(:, :, j), t(:, :, j), alpha_here, source_here, line)
        associate (a => carried(:, carried_a, ray), b => carried(:, carried_b, ray), &
                   alpha_above => carried(:, carried_alpha, ray), source_above => carried(:, carried_source, ray))
          if (j == nz - 1) then
            call enter_top(m, pair, nz, nx, alpha_above, alpha_here, source_above, a, b)
            gains(:, y, nz + 1) = a
            offsets(:, y, nz + 1) = source_above
          end if
          if (j < nz) call cross_cell(m, pair, j + 1, nx, alpha_above, alpha_here, source_above, source_here, a, b, &
                                      gains(:, y, j), offsets(:, y, j))
          if (j == 1) then
            call reach_bottom(m, law, pair, nx, alpha_here, alpha_above, source_here, a, b, gains(:, y, 0), &
                              offsets(:, y, 0))
            gains(:, y, 0) = gains(:, y, 0)*(0 - offsets(:, y, 0))
            offsets(:, y, 0) = b
          end if
          alpha_above = alpha_here
          source_above = source_here
        end associate
      end do
    end do
  end subroutine descend

  !> The way back, which carries q = J - S.
  pure subroutine ascend(m, pair, shifts, nx, nz, first, last, q, gains, offsets)
    type(model_t), intent(in) :: m
    integer, intent(in) :: pair, nx, nz, first, last
    type(shift_t), intent(in) :: shifts(nz)
    real(wp), intent(inout) :: q(nx, first:last), gains(nx, 0:m%ny - 1, 0:nz + 1)
    real(wp), intent(in) :: offsets(nx, 0:m%ny - 1, 0:nz + 1)
    real(wp) :: weight, here
    integer :: i, j, y, ray

    weight = m%ray_weight(pair)
    do j = 1, nz
      do y = max(first + shifts(j)%cells(2), m%halo), min(last + shifts(j)%cells(2), m%halo + own_rows(m) - 1)
        ray = y - shifts(j)%cells(2)
        if (j == 1) q(:, ray) = gains(:, y, 0)
        if (j == nz) then
          gains(:, y, j) = weight*q(:, ray)
          cycle
        end if
        !$omp simd private(here)
        do i = 1, nx
          here = q(i, ray)
          q(i, ray) = gains(i, y, j)*(here - offsets(i, y, j))
          gains(i, y, j) = weight*here
        end do
        if (j == nz - 1) gains(:, y, nz + 1) = gains(:, y, nz + 1)*(q(:, ray) + offsets(:, y, nz + 1))
      end do
    end do
  end subroutine ascend
end module passing_rays
