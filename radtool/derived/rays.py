"""Pairs of opposite rays through fields over (..., z, x), however those are chunked."""

from functools import partial
from typing import NamedTuple

import numpy as np

from radtool.derived import chunked
from radtool.derived.blocks import Field, X, Z, along, in_lines, is_lazy, meta, with_axis_first
from radtool.solver.mesh import Array
from radtool.solver.transfer import End, solve_periodic


class Pair(NamedTuple):
    """Half the sum of the two intensities minus S, and half their difference."""

    q: Field
    flux_above: Field  # on the link to the next row


def horizontal_q(alpha: Field, source: Field, dx: float) -> Field:
    """J - S of the periodic rays along x."""
    if is_lazy(alpha) and alpha.numblocks[X] > 1:
        return _in_three_steps(alpha, source, X, dx, (None, None)).q
    return along(X, partial(solve_periodic, path=dx), alpha, source)


def upright_pair(alpha: Field, source: Field, path: float, walls: tuple[End, End]) -> Pair:
    """The rays along z, with `path` between their points."""
    if is_lazy(alpha):
        return _in_three_steps(alpha, source, Z, path, walls)
    return Pair(*_corrected_block(alpha, source, axis=Z, path=path, ends=walls))


def diagonal_pair(
    alpha: Field, source: Field, path: float, walls: tuple[End, End], slant: int
) -> Pair:
    """The rays that move `slant` columns a row. Shearing the mesh makes them upright."""
    pair = upright_pair(_sheared(alpha, slant), _sheared(source, slant), path, walls)
    return Pair(*(_sheared(part, -slant) for part in pair))


def _sheared(field: Field, slant: int) -> Field:
    if not is_lazy(field):
        return _roll_rows(field, slant, (0,))
    rows = in_lines(field, X)
    starts = tuple(np.cumsum((0, *rows.chunks[Z])).tolist())
    return rows.map_blocks(_roll_rows, slant, starts, meta=meta(field.ndim)).rechunk(field.chunks)


def _roll_rows(
    block: Array, slant: int, starts: tuple[int, ...], block_id: tuple[int, ...] = (0, 0)
) -> Array:
    result, nx = np.empty(block.shape), block.shape[X]
    for row in range(block.shape[Z]):
        cut = slant * (starts[block_id[Z]] + row) % nx
        result[..., row, : nx - cut] = block[..., row, cut:]
        result[..., row, nx - cut :] = block[..., row, :cut]
    return result


def _in_three_steps(
    alpha: Field, source: Field, axis: int, path: float, ends: chunked.Ends
) -> Pair:
    from dask.array import map_blocks

    original, periodic = alpha.chunks, ends[0] is None
    if not periodic:
        alpha = alpha.rechunk({axis: _with_two_at_each_end(original[axis])})
    fields = [alpha, source.rechunk(alpha.chunks)]
    count = alpha.numblocks[axis]
    ray = {"axis": axis, "path": path, "ends": ends, "count": count}
    if count > 1:
        chunks = list(alpha.chunks)
        chunks[axis] = (len(chunked.Response._fields),) * count
        responses = map_blocks(_local_block, *fields, chunks=chunks, meta=meta(alpha.ndim), **ray)
        chunks[axis] = (2 * count,)
        hand_over = partial(with_axis_first, axis, partial(chunked.hand_over, periodic=periodic))
        incoming = responses.rechunk({axis: -1}).map_blocks(
            hand_over, chunks=chunks, meta=meta(alpha.ndim)
        )
        fields.append(incoming.rechunk({axis: 2}))
    chunks = [(2,), *alpha.chunks]
    both = map_blocks(
        _corrected_block, *fields, new_axis=0, chunks=chunks, meta=meta(len(chunks)), **ray
    )
    return Pair(both[0].rechunk(original), both[1].rechunk(original))


def _with_two_at_each_end(chunks: tuple[int, ...]) -> tuple[int, ...]:
    """The link to a wall is found from two rows."""
    total = sum(chunks)
    inner = {edge for edge in np.cumsum(chunks).tolist() if 1 < edge < total - 1}
    return tuple(np.diff([0, *sorted(inner), total]).tolist())


def _own_ends(ends: chunked.Ends, index: int, count: int) -> chunked.Ends:
    return ends[0] if index == 0 else None, ends[1] if index == count - 1 else None


def _local_block(
    *blocks: Array,
    axis: int,
    path: float,
    ends: chunked.Ends,
    count: int,
    block_id: tuple[int, ...] = (0, 0),
) -> Array:
    solve = partial(chunked.local_part, path=path, ends=_own_ends(ends, block_id[axis], count))
    return with_axis_first(axis, solve, *blocks)


def _corrected_block(
    *blocks: Array,
    axis: int,
    path: float,
    ends: chunked.Ends,
    count: int = 1,
    block_id: tuple[int, ...] = (0, 0),
) -> Array:
    alpha, source, *incoming = (np.moveaxis(block, axis, 0) for block in blocks)
    own = _own_ends(ends, block_id[axis], count)
    both = chunked.corrected(alpha, source, incoming[0] if incoming else None, path, own)
    return np.moveaxis(both, 0, axis)
