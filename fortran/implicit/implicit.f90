!> The linearly implicit step: a W-method (Steihaug & Wolfbrandt 1979), which keeps its order with any
!> approximation L of the Jacobian.
!>
!>   (shift - L) K_i = F(y + sum_j a_ij K_j) + sum_j c_ij K_j,      y_new = y + sum_j a_(s+1)j K_j
!>
!> L is the linearisation about a horizontally uniform state, so a horizontal Fourier transform splits
!> each solve into one banded system a wave vector. It acts on the changes of rho and e relative to
!> their local values, so it holds for sound however much the density varies along a row.
!> The fields that a magnetic run adds only diffuse under L, which split_diffusion.f90 solves for.
module implicit
  use build_options, only: wp, fp, lanes, has_x, has_y
  use memory, only: line, first_aligned
  use parameters, only: workspace_t, gas_fields, i_ux, face_axis, zero_on_boundary, boundary_maps
  use tiles, only: rows_in_y
  use terms, only: update_t
  use stage, only: evaluate
  use shocks, only: dissipate
  use damping, only: damp
  use floors, only: density_floor, energy_floor
  use mass, only: restore_mass
  use reductions, only: mean_and_variance
  use wave_order, only: order_t, wave_blocks
  use spectra, only: transform_t, transform_for, parts, slots, analyse, synthesise, transform_in_y
  use background, only: background_t
  use split_diffusion, only: diffusion_t, diffusion_for, diffuse
  use resolvent, only: work_size
  use wave_solves, only: patterns_t, patterns_for, solve_waves
  implicit none (type, external)
  private
  public :: w_step

  integer, parameter :: stages = 5
  !> L acts on the relative changes of the gas, which lies on the centres.
  logical, parameter :: is_relative(*) = face_axis == 0

contains

  !> The factors are those for `shift`, and every solve is multiplied by `gain`: a step that wants the
  !> shift shift/gain then sees L/gain. a(j, i) and c(j, i) hold a_(i+1)j and c_ij, with c_ii = 1.
  !> `error` returns the moments of sum_j estimate(j) K_j along each row, and `added` is what the floors put in.
  subroutine w_step(b, order, nx, ny, nz, a, c, estimate, dt, shift, gain, threads, entries, factors, state, result, &
                    error, added, k, spectrum, arrays)
    type(background_t), intent(in) :: b
    type(order_t), intent(in) :: order
    type(workspace_t), intent(in) :: arrays
    integer, intent(in) :: nx, ny, nz, threads, entries
    real(wp), intent(in) :: a(stages, stages), c(stages, stages), estimate(stages), dt, shift, gain
    real(fp), intent(in) :: factors(lanes, entries, size(order%solved_as, 2), 0:ny/2)
    real(wp), intent(in) :: state(nx, ny, 0:nz, b%m%fields)
    real(wp), intent(inout) :: result(nx, ny, 0:nz, b%m%fields), k(nx, ny, 0:nz, b%m%fields, stages)
    real(wp), intent(inout) :: spectrum(lanes, parts, 0:nz, slots, wave_blocks(nx), ny), error(2, ny, nz, b%m%fields)
    real(wp), intent(out) :: added(ny, nz, 2)
    real(wp), allocatable, target :: pool(:)
    real(wp), allocatable :: maps(:, :)
    real(wp) :: masses(2, nz)
    type(patterns_t) :: patterns
    type(diffusion_t) :: diffusions(b%m%fields)
    type(transform_t) :: transform, transform_y
    integer :: number, j, y, block, field, first, stride, band, pitch

    patterns = patterns_for(b%unknowns, nz)
    transform = transform_for(nx)
    transform_y = transform_for(ny)
    stride = nx*ny*(nz + 1)*b%m%fields
    ! Rows in y go together, so that each stream from memory is some kB long.
    band = min(max(512/nx, 1), ny)
    ! The spare line keeps the levels of a transform from sharing cache sets.
    pitch = nx*band + line
    allocate (maps(nx*ny, boundary_maps))
    do field = 1, b%m%fields
      if (only_diffuses(field)) diffusions(field) = diffusion_for(b, field, shift)
    end do
    added = 0
    !$omp parallel num_threads(threads) private(pool, number, field, first)
    allocate (pool(max(work_size(b), 2*lanes*max(pitch + nx, ny), nz) + line))
    first = first_aligned(pool)
    do number = 1, stages
      if (number == 1) then
        call evaluate(b%m, nx*ny, nz, state, update_t(), state, k(:, :, :, :, number), arrays, maps)
      else
        call evaluate(b%m, nx*ny, nz, result, update_t(), result, k(:, :, :, :, number), arrays, maps)
      end if
      do field = 1, b%m%fields
        if (only_diffuses(field)) call diffusion_stage(number, field)
      end do
      if (.not. has_x) then
        call column_stage(number, pool(first))
        cycle
      end if
      !$omp do schedule(static) collapse(2)
      do j = 1, nz, lanes
        do y = 1, rows_in_y(b%m), band
          do field = 1, gas_fields, 2
            call to_spectrum(number, y, j, field, pool(first), pool(first + 2*lanes*pitch))
          end do
        end do
      end do
      if (has_y) call along_y(.false., pool(first))
      !$omp do schedule(static) collapse(2)
      do j = 0, ny/2
        do block = 1, wave_blocks(nx)
          call solve_waves(b, order, nx, block, j, shift, patterns, factors(:, :, order%set(block), j), &
                           spectrum(:, :, :, :, block, transform_y%plan%position(j) + 1), pool(first))
          if (j == 0 .or. 2*j == ny) cycle
          call solve_waves(b, order, nx, block, j, shift, patterns, factors(:, :, order%set(block), j), &
                           spectrum(:, :, :, :, block, transform_y%plan%position(ny - j) + 1), pool(first))
        end do
      end do
      if (has_y) call along_y(.true., pool(first))
      !$omp do schedule(static) collapse(2)
      do j = 1, nz, lanes
        do y = 1, rows_in_y(b%m), band
          do field = 1, gas_fields, 2
            call from_spectrum(number, y, j, field, pool(first), pool(first + 2*lanes*pitch))
          end do
        end do
      end do
    end do
    if (b%m%capture_shocks) then
      call dissipate(b%m, nx*ny, nz, dt, result, arrays%pressure, arrays%alfven_pressure, k(:, :, :, :, 1))
      !$omp workshare
      result = k(:, :, :, :, 1)
      !$omp end workshare
    end if
    if (b%m%has_floors) call density_floor(b%m, nx*ny, nz, state, result, added)
    if (b%m%damps) call damp(b%m, nx*ny, nz, dt, result)
    if (b%m%has_floors) call energy_floor(b%m, nx*ny, nz, result, added)
    call restore_mass(b%m, nx*ny, nz, state, result, masses)
    !$omp end parallel

  contains

    pure logical function only_diffuses(f)
      integer, intent(in) :: f

      only_diffuses = b%m%magnetic .and. (f > gas_fields .or. (f == i_ux .and. .not. has_x))
    end function only_diffuses

    subroutine diffusion_stage(i, f)
      integer, intent(in) :: i, f
      real(wp) :: row(nx)
      integer :: level, at

      !$omp do schedule(static) collapse(2)
      do level = 0, nz
        do at = 1, ny
          call combine(nx, stride, i, c(:, i), k(1, at, level, f, 1), .false., state, row)
          k(:, at, level, f, i) = row
        end do
      end do
      call diffuse(diffusions(f), nx, ny, nz, k(:, :, :, f, i))
      !$omp do schedule(static) collapse(2)
      do level = 0, nz
        do at = 1, ny
          row = k(:, at, level, f, i)
          call next_stage(nx, stride, i, a(:, i), gain/shift, .false., row, state(1, at, level, f), &
                          k(1, at, level, f, 1), result(1, at, level, f))
          if (i < stages .or. level == 0) cycle
          call combine(nx, stride, i, estimate, k(1, at, level, f, 1), .false., state, row)
          error(:, at, level, f) = mean_and_variance(nx, row)
        end do
      end do
    end subroutine diffusion_stage

    subroutine along_y(back, work)
      logical, intent(in) :: back
      real(wp), intent(out) :: work(2*lanes*ny)
      integer :: waves, f, level

      !$omp do schedule(static) collapse(3)
      do waves = 1, wave_blocks(nx)
        do f = 1, gas_fields
          do level = 1, nz
            call transform_in_y(transform_y, ny, f, back, size(spectrum(:, :, :, :, :, 1)), &
                                spectrum(1, 1, level, f, waves, 1), work)
          end do
        end do
      end do
    end subroutine along_y

    subroutine column_stage(i, work)
      integer, intent(in) :: i
      real(wp), intent(out) :: work(work_size(b))
      integer :: f

      do f = 1, gas_fields
        call combine(nz, stride, i, c(:, i), k(1, 1, 1, f, 1), is_relative(f), state(1, 1, 1, f), work)
        spectrum(1, 1, 1:, f, 1, 1) = work(1:nz)
      end do
      call solve_waves(b, order, 1, 1, 0, shift, patterns, factors, spectrum, work)
      do f = 1, gas_fields
        if (only_diffuses(f)) cycle
        call next_stage(nz, stride, i, a(:, i), gain, is_relative(f), spectrum(1, 1, 1, f, 1, 1), &
                        state(1, 1, 1, f), k(1, 1, 1, f, 1), result(1, 1, 1, f))
        if (i < stages) cycle
        call combine(nz, stride, i, estimate, k(1, 1, 1, f, 1), .false., state, work)
        error(1, 1, :, f) = work(1:nz)
        error(2, 1, :, f) = 0
      end do
    end subroutine column_stage

    !> `lanes` levels from `start` on, in the band of rows from `at` on.
    subroutine to_spectrum(i, at, start, pair, rows, work)
      integer, intent(in) :: i, at, start, pair
      real(wp), intent(out) :: rows(pitch, lanes, 0:1), work(2*lanes*nx)
      integer :: f, l, level, n, row

      n = nx*min(band, ny + 1 - at)
      if (pair == gas_fields) rows(:, :, 1) = 0
      do f = pair, min(pair + 1, gas_fields)
        do l = 1, lanes
          level = min(start + l - 1, nz)
          call combine(n, stride, i, c(:, i), k(1, at, level, f, 1), is_relative(f), state(1, at, level, f), &
                       rows(1, l, f - pair))
        end do
      end do
      do row = 1, n/nx
        call analyse(transform, order, nx, nz, start, pair, pitch, rows((row - 1)*nx + 1, 1, 0), &
                     spectrum(:, :, :, :, :, at + row - 1), work)
      end do
    end subroutine to_spectrum

    subroutine from_spectrum(i, at, start, pair, rows, work)
      integer, intent(in) :: i, at, start, pair
      real(wp), intent(out) :: rows(pitch, lanes, 0:1), work(2*lanes*nx)
      real(wp) :: scale
      integer :: f, l, level, n, row

      n = nx*min(band, ny + 1 - at)
      do row = 1, n/nx
        call synthesise(transform, order, nx, nz, start, pair, spectrum(:, :, :, :, :, at + row - 1), pitch, &
                        rows((row - 1)*nx + 1, 1, 0), work)
      end do
      do f = pair, min(pair + 1, gas_fields)
        do level = start, min(start + lanes - 1, nz)
          l = level - start + 1
          ! Rounding leaks from u into w, which must stay zero on the top.
          scale = merge(0.0_wp, gain/(2*nx*ny), level == nz .and. face_axis(f) == 3 .and. zero_on_boundary(f))
          call next_stage(n, stride, i, a(:, i), scale, is_relative(f), rows(1, l, f - pair), state(1, at, level, f), &
                          k(1, at, level, f, 1), result(1, at, level, f))
          if (i < stages) cycle
          call combine(n, stride, i, estimate, k(1, at, level, f, 1), .false., state, rows(1, l, f - pair))
          do row = 1, n/nx
            error(:, at + row - 1, level, f) = mean_and_variance(nx, rows((row - 1)*nx + 1, l, f - pair))
          end do
        end do
      end do
    end subroutine from_spectrum
  end subroutine w_step

  !> The weighted sum of n values from `count` arrays that lie `stride` apart, if asked `relative` to `state`.
  pure subroutine combine(n, stride, count, weights, terms, relative, state, total)
    integer, value :: n, stride, count
    logical, value :: relative
    real(wp), intent(in) :: weights(stages), terms(stride, count), state(n)
    real(wp), intent(out) :: total(n)
    real(wp) :: earlier(stages - 1), summed
    integer :: i

    earlier = merge(weights(:stages - 1), 0.0_wp, [1, 2, 3, 4] < count)
    !$omp simd private(summed)
    do i = 1, n
      summed = weights(count)*terms(i, count) + earlier_terms(stride, count, earlier, terms, i)
      if (relative) summed = summed/state(i)
      total(i) = summed
    end do
  end subroutine combine

  !> Store scale*solution, times `state` if it is `relative` to that, as term `count`. Add the
  !> weighted sum of all terms to `state`.
  pure subroutine next_stage(n, stride, count, weights, scale, relative, solution, state, terms, result)
    integer, value :: n, stride, count
    real(wp), value :: scale
    logical, value :: relative
    real(wp), intent(in) :: weights(stages), solution(n), state(n)
    real(wp), intent(inout) :: terms(stride, count)
    real(wp), intent(out) :: result(n)
    real(wp) :: earlier(stages - 1), term
    integer :: i

    earlier = merge(weights(:stages - 1), 0.0_wp, [1, 2, 3, 4] < count)
    !$omp simd private(term)
    do i = 1, n
      term = scale*solution(i)
      if (relative) term = term*state(i)
      result(i) = state(i) + (earlier_terms(stride, count, earlier, terms, i) + weights(count)*term)
      terms(i, count) = term
    end do
  end subroutine next_stage

  !> Written out, so that one loop streams all the arrays from memory at once. Missing terms have no weight.
  pure real(wp) function earlier_terms(stride, count, weights, terms, i) result(total)
    integer, value :: stride, count, i
    real(wp), intent(in) :: weights(stages - 1), terms(stride, count)

    total = (weights(1)*terms(i, 1) + weights(2)*terms(i, min(2, count))) &
            + (weights(3)*terms(i, min(3, count)) + weights(4)*terms(i, min(4, count)))
  end function earlier_terms
end module implicit
