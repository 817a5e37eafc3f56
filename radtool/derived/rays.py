"""Pairs of opposite rays through fields over (..., z, [y], x), however those are chunked."""

from functools import partial
from typing import NamedTuple

import numpy as np

from radtool.derived import chunked
from radtool.derived.blocks import Axes, Field, is_lazy, meta, with_axis_first
from radtool.solver.grid.mesh import Array
from radtool.solver.physics.transfer import End, solve_periodic


class Pair(NamedTuple):
    """Half the sum of the two intensities minus S, and half their difference."""

    q: Field
    flux_above: Field  # on the link to the next row


def horizontal_q(axes: Axes, axis: int, cell: Field, source: Field) -> Field:
    """J - S of the periodic rays along x or y. `cell` is the optical depth across each cell."""
    if is_lazy(cell) and cell.numblocks[axis] > 1:
        return _in_three_steps(cell, source, axis, (None, None)).q
    return axes.along(axis, partial(solve_periodic, path=1.0), cell, source)


def upright_pair(
    axes: Axes, cell: Field, source: Field, walls: tuple[End, End], geometric: float
) -> Pair:
    """The rays along z."""
    if not is_lazy(cell):
        return Pair(*_corrected_block(cell, source, axis=axes.z, ends=walls, geometric=geometric))
    # A geometric mean is not the sum of two halves, so it cannot be cut.
    rays = axes.joined(cell, axes.z) if geometric else cell
    pair = _in_three_steps(rays, source, axes.z, walls, geometric)
    return Pair(*(part.rechunk(cell.chunks) for part in pair))


def _in_three_steps(
    cell: Field, source: Field, axis: int, ends: chunked.Ends, geometric: float = 0.0
) -> Pair:
    from dask.array import map_blocks

    original, periodic = cell.chunks, ends[0] is None
    if not periodic:
        cell = cell.rechunk({axis: _with_two_at_each_end(original[axis])})
    fields = [cell, source.rechunk(cell.chunks)]
    count = cell.numblocks[axis]
    ray = {"axis": axis, "ends": ends, "count": count}
    if count > 1:
        chunks = list(cell.chunks)
        chunks[axis] = (len(chunked.Response._fields),) * count
        responses = map_blocks(_local_block, *fields, chunks=chunks, meta=meta(cell.ndim), **ray)
        chunks[axis] = (2 * count,)
        hand_over = partial(with_axis_first, axis, partial(chunked.hand_over, periodic=periodic))
        incoming = responses.rechunk({axis: -1}).map_blocks(
            hand_over, chunks=chunks, meta=meta(cell.ndim)
        )
        fields.append(incoming.rechunk({axis: 2}))
    chunks = [(2,), *cell.chunks]
    both = map_blocks(
        _corrected_block,
        *fields,
        new_axis=0,
        chunks=chunks,
        meta=meta(len(chunks)),
        geometric=geometric,
        **ray,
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
    ends: chunked.Ends,
    count: int,
    block_id: tuple[int, ...] = (0, 0, 0),
) -> Array:
    solve = partial(chunked.local_part, ends=_own_ends(ends, block_id[axis], count))
    return with_axis_first(axis, solve, *blocks)


def _corrected_block(
    *blocks: Array,
    axis: int,
    ends: chunked.Ends,
    geometric: float,
    count: int = 1,
    block_id: tuple[int, ...] = (0, 0, 0),
) -> Array:
    cell, source, *incoming = (np.moveaxis(block, axis, 0) for block in blocks)
    own = _own_ends(ends, block_id[axis], count)
    both = chunked.corrected(cell, source, incoming[0] if incoming else None, own, geometric)
    return np.moveaxis(both, 0, axis)
