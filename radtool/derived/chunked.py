"""Transfer along rays that are cut into chunks, in the paper's three steps.

1. Every chunk is solved alone, with the source function of its own ends as incoming intensity.
2. What truly comes in is handed over from edge to edge. This takes a few numbers a ray and chunk.
3. Every chunk adds its response to that.

A link is cut at the face between its two cells. A resistance of 1 on either half turns the value at
its end into the incoming intensity, J ± F. Intensities are counted from the source function of the
nearest cell, so that nothing cancels at depth.

Arrays here have the rays along their first axis. `cell` is the optical depth across each cell.
"""

from typing import NamedTuple

import numpy as np

from radtool.solver.grid.mesh import Array
from radtool.solver.physics.transfer import End, links, padded, solve_open, wall_link

Ends = tuple[End | None, End | None]  # None where the ray goes on in another chunk


class Response(NamedTuple):
    """All that other chunks need to know of one. "Up" is towards higher indices."""

    first_source: Array
    last_source: Array
    emitted_down: Array
    emitted_up: Array
    transmission: Array
    reflection_below: Array
    reflection_above: Array
    absorbed: Array
    absorption_below: Array
    absorption_above: Array


def local_part(cell: Array, source: Array, ends: Ends) -> Array:
    """Step 1: a chunk's Response."""
    cell, link, source = ladder(cell, source, ends, geometric=0.0)
    q, flux = solve_open(cell, link, source)
    dark = np.zeros(cell.shape)
    q_below, from_below = solve_open(cell, link, padded(1.0, dark, 0.0))
    q_above, from_above = solve_open(cell, link, padded(0.0, dark, 1.0))
    return np.array(
        Response(
            source[1],
            source[-2],
            -2 * flux[0],
            2 * flux[-1],
            2 * from_below[-1],
            1 - 2 * from_below[0],
            1 + 2 * from_above[-1],
            *((cell * part).sum(axis=0) for part in (q, q_below, q_above)),
        )
    )


def hand_over(responses: Array, periodic: bool) -> Array:
    """Step 2: from all chunks' Responses, what enters each from below and from above."""
    by_chunk = responses.reshape(-1, len(Response._fields), *responses.shape[1:])
    chunks = Response(*by_chunk.swapaxes(0, 1))
    up, down = _close_ring(chunks) if periodic else _add_chunks(chunks, 0.0, 0.0, shining=True)
    return np.stack([up, down], axis=1).reshape(-1, *responses.shape[1:])


def corrected(
    cell: Array, source: Array, incoming: Array | None, ends: Ends, geometric: float
) -> Array:
    """Step 3: J - S, and F on the link above each cell, stacked along the second axis."""
    cell, link, source = ladder(cell, source, ends, geometric)
    q, flux = solve_open(cell, link, source)
    if incoming is not None:
        more = solve_open(cell, link, padded(incoming[0], np.zeros(cell.shape), incoming[1]))
        q, flux = q + more[0], flux + more[1]
    return np.stack([q, flux[1:]], axis=1)


def ladder(cell: Array, source: Array, ends: Ends, geometric: float) -> tuple[Array, Array, Array]:
    """A chunk as `solve_open` takes it."""
    cell, (bottom, top) = np.ascontiguousarray(cell), ends
    first = wall_link(cell, bottom.wall) if bottom else 1 + cell[0] / 2
    last = wall_link(cell[::-1], top.wall) if top else 1 + cell[-1] / 2
    outside = bottom.source if bottom else source[0], top.source if top else source[-1]
    return cell, links(cell, first, last, geometric), padded(outside[0], source, outside[1])


def _add_chunks(c: Response, below: float, above: float, shining: bool) -> tuple[Array, Array]:
    """The incoming intensities of a row of chunks that is lit from its ends, and may shine itself.

    The way down finds down = mirror * up + glow for each chunk, and the way up fills in the values.
    """
    jump = shining * (c.last_source[:-1] - c.first_source[1:])
    emitted_down, emitted_up = shining * c.emitted_down, shining * c.emitted_up
    up, mirror, glow = np.zeros((3, *c.transmission.shape))
    up[0], glow[-1] = below, above
    for i in range(len(up) - 1, 0, -1):
        reflection = c.reflection_below[i] + c.transmission[i] * mirror[i]
        returned = emitted_down[i] + c.transmission[i] * glow[i] - jump[i - 1]
        bounces = 1 / (1 - reflection * c.reflection_above[i - 1])
        mirror[i - 1] = bounces * reflection * c.transmission[i - 1]
        glow[i - 1] = bounces * (reflection * (emitted_up[i - 1] + jump[i - 1]) + returned)
    for i in range(len(up) - 1):
        reflected = c.reflection_above[i] * (mirror[i] * up[i] + glow[i])
        up[i + 1] = emitted_up[i] + jump[i] + c.transmission[i] * up[i] + reflected
    return up, mirror * up + glow


def _close_ring(c: Response) -> tuple[Array, Array]:
    """Cut the ring open, and find the two intensities that cross the cut.

    One condition is that the ring absorbs what it emits. Unlike the continuity of either intensity,
    that still fixes J where the whole ring is transparent.
    """
    solutions, absorbed, mismatch = [], [], []
    for below, above, shining in ((0.0, 0.0, True), (1.0, 0.0, False), (0.0, 1.0, False)):
        up, down = _add_chunks(c, below, above, shining)
        solutions.append(np.array([up, down]))
        gain = shining * c.absorbed + c.absorption_below * up + c.absorption_above * down
        absorbed.append(gain.sum(axis=0))
        leaving_up = c.transmission[-1] * up[-1] + c.reflection_above[-1] * down[-1]
        leaving_down = c.transmission[0] * down[0] + c.reflection_below[0] * up[0]
        own = c.emitted_up[-1] - c.emitted_down[0] + 2 * (c.last_source[-1] - c.first_source[0])
        mismatch.append(below - above - leaving_up + leaving_down - shining * own)
    # In a transparent ring these two vanish in round-off, where any flux will do.
    least = 16 * np.finfo(float).eps
    mismatch[1:] = np.maximum(mismatch[1], least), np.minimum(mismatch[2], -least)
    determinant = absorbed[1] * mismatch[2] - absorbed[2] * mismatch[1]
    from_below = (absorbed[2] * mismatch[0] - absorbed[0] * mismatch[2]) / determinant
    from_above = (absorbed[0] * mismatch[1] - absorbed[1] * mismatch[0]) / determinant
    up, down = solutions[0] + from_below * solutions[1] + from_above * solutions[2]
    return up, down
