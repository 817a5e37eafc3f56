!> The linearly implicit step: a W-method, which keeps its order with any approximation L of the Jacobian.
!>
!>   (shift - L) K_i = F(y + sum_j a_ij K_j) + sum_j c_ij K_j,      y_new = y + sum_j a_(s+1)j K_j
!>
!> L is the linearisation about a horizontally uniform state, so a Fourier transform in x splits each
!> solve into one banded system a wavenumber. It acts on the changes of rho and e relative to their
!> local values, so it holds for sound however much the density varies along a row.
module implicit
  use build_options, only: wp, lanes, planar
  use memory, only: line, first_aligned
  use parameters, only: model_t, fields, i_e, i_w
  use fluxes, only: update_t
  use explicit, only: evaluate, light_fields
  use survey, only: row_moments
  use spectra, only: transform_t, transform_for, parts, wave_blocks, analyse, synthesise
  use banded, only: pattern_t, pattern_for
  use background, only: background_t
  use resolvent, only: mesh_waves, work_size, factorise_block, solve_block
  implicit none (type, external)
  private
  public :: factorise_all, w_step

  integer, parameter :: stages = 5

contains

  subroutine factorise_all(b, nx, shift, threads, entries, factors)
    type(background_t), intent(in) :: b
    integer, intent(in) :: nx, threads, entries
    real(wp), intent(in) :: shift
    real(wp), intent(inout) :: factors(lanes, entries, wave_blocks(nx))
    real(wp), allocatable, target :: pool(:)
    type(pattern_t) :: pattern
    integer :: block

    pattern = pattern_for(b%unknowns, b%nz)
    !$omp parallel num_threads(threads) private(pool)
    allocate (pool(work_size(b) + line))
    !$omp do schedule(static)
    do block = 1, wave_blocks(nx)
      call factorise_block(b, mesh_waves(b%m, nx, block), shift, pattern, factors(:, :, block), &
          pool(first_aligned(pool)))
    end do
    !$omp end parallel
  end subroutine factorise_all

  !> The factors are those for `shift`, and every solve is multiplied by `gain`: a step that wants the
  !> shift shift/gain then sees L/gain. a(j, i) and c(j, i) hold a_(i+1)j and c_ij, with c_ii = 1.
  !> `error` returns the row moments of sum_j estimate(j) K_j.
  subroutine w_step(b, nx, nz, a, c, estimate, shift, gain, threads, entries, factors, state, result, error, &
                    k, spectrum, light)
    type(background_t), intent(in) :: b
    integer, intent(in) :: nx, nz, threads, entries
    real(wp), intent(in) :: a(stages, stages), c(stages, stages), estimate(stages), shift, gain
    real(wp), intent(in) :: factors(lanes, entries, wave_blocks(nx)), state(nx, nz, fields)
    real(wp), intent(inout) :: result(nx, nz, fields), error(2, nz, fields), k(nx, nz, fields, stages)
    real(wp), intent(inout) :: spectrum(lanes, parts, 0:nz, fields, wave_blocks(nx)), light(nx, nz, light_fields)
    real(wp), allocatable, target :: pool(:)
    real(wp) :: wall_flux(nx, 2)
    type(pattern_t) :: pattern
    type(transform_t) :: transform
    integer :: stage, j, block, field, first

    pattern = pattern_for(b%unknowns, nz)
    transform = transform_for(nx)
    !$omp parallel num_threads(threads) private(pool, stage, field, first)
    allocate (pool(max(work_size(b), 4*lanes*nx, nz) + line))
    first = first_aligned(pool)
    do stage = 1, stages
      if (stage == 1) then
        call evaluate(b%m, nx, nz, state, update_t(), state, k(:, :, :, stage), light, wall_flux)
      else
        call evaluate(b%m, nx, nz, result, update_t(), result, k(:, :, :, stage), light, wall_flux)
      end if
      if (.not. planar) then
        call column_stage(stage, pool(first))
        cycle
      end if
      !$omp do schedule(static)
      do j = 1, nz, lanes
        do field = 1, fields, 2
          call to_spectrum(stage, j, field, pool(first), pool(first + 2*lanes*nx))
        end do
      end do
      !$omp do schedule(static)
      do block = 1, wave_blocks(nx)
        call solve_block(b, mesh_waves(b%m, nx, block), shift, pattern, factors(:, :, block), &
                         spectrum(:, :, :, :, block), pool(first))
      end do
      !$omp do schedule(static)
      do j = 1, nz, lanes
        do field = 1, fields, 2
          call from_spectrum(stage, j, field, pool(first), pool(first + 2*lanes*nx))
        end do
      end do
    end do
    !$omp end parallel

  contains

    subroutine column_stage(i, work)
      integer, intent(in) :: i
      real(wp), intent(out) :: work(work_size(b))
      integer :: f

      do f = 1, fields
        call combine(nz, nz*fields, i, c(:, i), k(1, 1, f, 1), work)
        if (f <= i_e) work(1:nz) = work(1:nz)/state(1, :, f)
        spectrum(1, 1, 1:, f, 1) = work(1:nz)
      end do
      call solve_block(b, mesh_waves(b%m, 1, 1), shift, pattern, factors, spectrum, work)
      do f = 1, fields
        call next_stage(nz, nz*fields, i, a(:, i), gain, f <= i_e, spectrum(1, 1, 1, f, 1), state(1, 1, f), &
                        k(1, 1, f, 1), result(1, 1, f))
        if (i < stages) cycle
        call combine(nz, nz*fields, i, estimate, k(1, 1, f, 1), work)
        error(1, :, f) = work(1:nz)
        error(2, :, f) = 0
      end do
    end subroutine column_stage

    subroutine to_spectrum(i, start, pair, rows, work)
      integer, intent(in) :: i, start, pair
      real(wp), intent(out) :: rows(nx, lanes, 0:1), work(2*lanes*nx)
      integer :: f, l, row

      do f = 0, 1
        do l = 1, lanes
          row = min(start + l - 1, nz)
          call combine(nx, nx*nz*fields, i, c(:, i), k(1, row, pair + f, 1), rows(:, l, f))
          if (pair + f <= i_e) rows(:, l, f) = rows(:, l, f)/state(:, row, pair + f)
        end do
      end do
      call analyse(transform, nx, nz, start, pair, rows, spectrum, work)
    end subroutine to_spectrum

    subroutine from_spectrum(i, start, pair, rows, work)
      integer, intent(in) :: i, start, pair
      real(wp), intent(out) :: rows(nx, lanes, 0:1), work(nx)
      integer :: f, row

      call synthesise(transform, nx, nz, start, pair, spectrum, rows, work)
      do f = pair, pair + 1
        do row = start, min(start + lanes - 1, nz)
          ! Rounding leaks from u into w, which must stay zero on the wall.
          call next_stage(nx, nx*nz*fields, i, a(:, i), merge(0.0_wp, gain/(2*nx), f == i_w .and. row == nz), &
                          f <= i_e, rows(:, row - start + 1, f - pair), state(1, row, f), k(1, row, f, 1), &
                          result(1, row, f))
          if (i < stages) cycle
          call combine(nx, nx*nz*fields, i, estimate, k(1, row, f, 1), work)
          error(:, row, f) = row_moments(nx, work)
        end do
      end do
    end subroutine from_spectrum
  end subroutine w_step

  !> The weighted sum of n values from `count` arrays that lie `stride` apart.
  pure subroutine combine(n, stride, count, weights, terms, total)
    integer, value :: n, stride, count
    real(wp), intent(in) :: weights(count), terms(stride, count)
    real(wp), intent(out) :: total(n)
    integer :: i

    !$omp simd
    do i = 1, n
      total(i) = earlier_terms(stride, count, weights, terms, i) + weights(count)*terms(i, count)
    end do
  end subroutine combine

  !> Store scale*solution, times `state` if it is `relative` to that, as term `count`. Add the
  !> weighted sum of all terms to `state`.
  pure subroutine next_stage(n, stride, count, weights, scale, relative, solution, state, terms, result)
    integer, value :: n, stride, count
    real(wp), value :: scale
    logical, value :: relative
    real(wp), intent(in) :: weights(count), solution(n), state(n)
    real(wp), intent(inout) :: terms(stride, count)
    real(wp), intent(out) :: result(n)
    real(wp) :: term
    integer :: i

    !$omp simd private(term)
    do i = 1, n
      term = scale*solution(i)*merge(state(i), 1.0_wp, relative)
      result(i) = state(i) + (earlier_terms(stride, count, weights, terms, i) + weights(count)*term)
      terms(i, count) = term
    end do
  end subroutine next_stage

  !> Written out, so that one loop streams all the arrays from memory at once.
  pure real(wp) function earlier_terms(stride, count, weights, terms, i) result(total)
    integer, value :: stride, count, i
    real(wp), intent(in) :: weights(count), terms(stride, count)

    total = 0
    if (count > 1) total = weights(1)*terms(i, 1)
    if (count > 2) total = total + weights(2)*terms(i, 2)
    if (count > 3) total = total + weights(3)*terms(i, 3)
    if (count > 4) total = total + weights(4)*terms(i, 4)
  end function earlier_terms
end module implicit
