"""The pass, and the terms of the quotient, on groups of `LANES` rows at a time.

Within a row, the second walk's step is a gather, which would load one number at a time. So a group
is first transposed into scratch, where a column of all its rows is one vector; the gather then
moves whole vectors, and the result is transposed back. Both halves are the one operation `_tiles`.
It stands in this file because numba's cache sees edits to one file only.
"""

import inspect
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils as _cgutils
from numba.extending import intrinsic

from gvlib.base.compiling import compiled, inner, unsigned
from gvlib.base.types import Floats, Ints

# Eight single-precision numbers fill a 256-bit register; LLVM splits them for narrower ones.
LANES = 8
_TILE = LANES * LANES
# A plan and its weights come as plain tuples, which numba takes in fastest; `Side` names them.
_Arrays = tuple[Any, ...]
cgutils: Any = _cgutils  # It has no annotations.


def _tiles_in_numpy(count: int, write: _Arrays, read: _Arrays, terms: _Arrays, scale: Any) -> None:
    """For each of `count` tiles: form `LANES` weighted sums of vectors, transpose, scale and store.

    `write` and `scale` are (array, an offset for each vector, step), and `read` is (array, step);
    each tile lies a step further on. `terms` is (index, weight, levels, step): a tile has the
    levels from one entry of `levels` to the next, and sum k has the terms LANES * level + k.
    """
    (source, read_step), (index, weight, levels, level_step) = read, terms
    lanes = np.arange(LANES)
    for tile in range(count):
        first, end = levels[tile * level_step :][:2].tolist()
        mine = slice(LANES * first, LANES * end)
        products = weight[mine, None] * source[tile * read_step :][index[mine, None] + lanes]
        result = products.reshape(-1, LANES, LANES).sum(axis=0).T
        if scale is not None:
            result *= scale[0][tile * scale[2] :][scale[1][:, None] + lanes]
        write[0][tile * write[2] :][write[1][:, None] + lanes] = result


def _tiles_in_vectors(_: Any, count: Any, write: Any, read: Any, terms: Any, scale: Any) -> Any:
    """`_tiles_in_numpy` in LLVM's vector instructions, none of them special to a processor."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        whole = ir.IntType(64)
        vector, narrow = (
            ir.VectorType(context.get_data_type(a[0].dtype), LANES) for a in (write, read)
        )

        def unpack(which: int) -> list[Any]:
            values = cgutils.unpack_tuple(builder, arguments[which])
            return [
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, numba.types.Array)
                else value
                for kind, value in zip(signature.args[which], values, strict=True)
            ]

        def entry(array: Any, at: Any) -> Any:
            return builder.load(builder.gep(array, [at]))

        def vector_at(array: Any, offset: Any, step: Any, kind: Any = vector) -> Any:
            array = builder.gep(array, [builder.mul(tiles.index, step)])
            return builder.bitcast(
                builder.gep(array, [builder.zext(offset, whole)]), kind.as_pointer()
            )

        def term(level: Any, k: int) -> Any:
            at = builder.add(builder.mul(level, whole(LANES)), whole(k))
            values = builder.load(vector_at(source, entry(index, at), read_step, narrow), align=4)
            factor = builder.insert_element(vector(ir.Undefined), entry(weight, at), whole(0))
            factor = _shuffle(builder, factor, factor, [0] * LANES)
            return builder.fmul(builder.fpext(values, vector), factor, flags=["contract"])

        (out, out_at, out_step), (source, read_step) = unpack(1), unpack(2)
        index, weight, levels, level_step = unpack(3)
        with cgutils.for_range(builder, arguments[0]) as tiles:
            mine = builder.gep(levels, [builder.mul(tiles.index, level_step)])
            first, end = entry(mine, whole(0)), entry(mine, whole(1))
            sums = [cgutils.alloca_once_value(builder, term(first, k)) for k in range(LANES)]
            with cgutils.for_range(builder, end, start=builder.add(first, whole(1))) as level:
                for k, total in enumerate(sums):
                    more = builder.fadd(
                        builder.load(total), term(level.index, k), flags=["contract"]
                    )
                    builder.store(more, total)
            for k, row in enumerate(_transpose(builder, [builder.load(total) for total in sums])):
                if scale != numba.types.none:
                    factors, factors_at, factors_step = unpack(4)
                    address = vector_at(factors, entry(factors_at, whole(k)), factors_step)
                    row = builder.fmul(row, builder.load(address, align=4))
                builder.store(row, vector_at(out, entry(out_at, whole(k)), out_step), align=4)

    return numba.types.void(count, write, read, terms, scale), generate


def _transpose(builder: Any, rows: list[Any]) -> list[Any]:
    """Interleave single numbers, then pairs, then halves: the shuffles that cost least."""
    stages = [0, 8, 1, 9, 4, 12, 5, 13], [0, 1, 8, 9, 4, 5, 12, 13], [0, 1, 2, 3, 8, 9, 10, 11]
    for apart, low, offset in zip((1, 2, 4), stages, (2, 2, 4), strict=True):
        for k in (k for k in range(LANES) if not k & apart):
            one, other = rows[k], rows[k + apart]
            rows[k] = _shuffle(builder, one, other, low)
            rows[k + apart] = _shuffle(builder, one, other, [lane + offset for lane in low])
    return [rows[k] for k in (0, 2, 1, 3, 4, 6, 5, 7)]


def _shuffle(builder: Any, one: Any, other: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(one, other, ir.VectorType(ir.IntType(32), LANES)(lanes))


_tiles: Any = _tiles_in_numpy if numba.config.DISABLE_JIT else intrinsic(_tiles_in_vectors)  # type: ignore[attr-defined]


@compiled
def make_pass(work: Floats, plan: _Arrays, weights: _Arrays, place: Ints, task: _Arrays) -> None:
    """Make the rows of some groups. Row i is at `place[i]` in `work`.

    `task` is (first group, end, the size of the old feedback rows, which come first in `work`,
    and how much further on the new ones go).
    """
    scratch, index, coefficient, offsets, depth, groups, phases, first_edge, other = plan[:9]
    symbol, spans, first_tile, first_level, gather = plan[9:]
    row_weight, column_weight, before, after = weights
    in_scratch, out, after_at, factors = offsets[0], offsets[1], offsets[2], after.reshape(-1)
    for g in range(task[0], task[1]):
        phase, deepest = phases[g], 0
        for k in range(LANES):
            row = groups[g, k]
            deepest = max(deepest, first_edge[row + 1] - first_edge[row])
            out[k] = place[row] + (task[3] if place[row] < task[2] else 0)
            after_at[k] = symbol[first_edge[row]] * after.shape[1] + LANES * first_tile[phase]
        depth[1] = deepest
        # The first walk's step: mix the rows that each row reads, once for each plane.
        for plane in range(spans.shape[1]):
            low, high = spans[phase, plane, 0], spans[phase, plane, 1]
            for k in range(LANES if high > low else 0):
                first, end = first_edge[groups[g, k]], first_edge[groups[g, k] + 1]
                in_scratch[k] = _TILE * spans[phase, plane, 2] + LANES * k
                for level in range(deepest):
                    e = min(first + level, end - 1)
                    index[LANES * level + k] = place[other[e]] + LANES * low
                    weight = row_weight[e] * before[symbol[e], plane]
                    coefficient[LANES * level + k] = weight if first + level < end else 0
            terms = index, coefficient, depth, 0
            _tiles(high - low, (scratch, in_scratch, _TILE), (work, LANES), terms, None)
        # The second walk's step: gather the columns.
        count = first_tile[phase + 1] - first_tile[phase]
        columns = gather, column_weight, first_level[first_tile[phase] :], 1
        if len(factors):
            _tiles(count, (work, out, LANES), (scratch, 0), columns, (factors, after_at, LANES))
        else:
            _tiles(count, (work, out, LANES), (scratch, 0), columns, None)


@compiled
def add_quotient(right: _Arrays, left: _Arrays, spread: _Arrays, task: _Arrays) -> None:
    """Make some groups of V, and add their terms of <U, TV> and <U, V>, in double precision.

    `right` is the first four arguments of `make_pass`. `left` is U's array, and its rows' places.
    `spread` takes a row of U through the second walk's step, into the planes that V is read by.
    Edge e of the first walk gets its terms, but for p[e], in `sums[0, e]`, and their derivatives
    in log y in `sums[1, e]`. `sums[2]` gets each row's <U, V>, at the row's first edge.
    """
    work, plan, weights, place = right
    scratch, index, coefficient, offsets, depth, groups, phases, first_edge, other = plan[:9]
    symbol, spans, row_tiles = plan[9:12]
    u, u_place = left
    first_tile, first_level, gather, weight, planes, factor, slope, sums = spread
    in_scratch, in_planes = offsets[0], offsets[1]
    for g in range(task[0], task[1]):
        _make_pass(work, plan, weights, place, (g, g + 1, task[2], task[3]))
        phase, depth[1] = phases[g], 1
        for k in range(LANES):
            index[k], coefficient[k] = u_place[groups[g, k]], 1
            in_scratch[k], in_planes[k] = LANES * k, k * (len(planes) // LANES)
        tiles, rows = row_tiles[phase + 1] - row_tiles[phase], (index, coefficient, depth, 0)
        _tiles(tiles, (scratch, in_scratch, _TILE), (u, LANES), rows, None)
        columns = gather, weight, first_level[first_tile[phase] :], 1
        count = first_tile[phase + 1] - first_tile[phase]
        _tiles(count, (planes, in_planes, LANES), (scratch, 0), columns, None)
        for k in range(LANES):
            row = groups[g, k]
            if k and row == groups[g, 0]:
                break
            sums[2, first_edge[row]] = _dot(u, u_place[row], work, place[row], LANES * tiles)
            for e in range(first_edge[row], first_edge[row + 1]):
                for b in range(spans.shape[1]):
                    low, high = LANES * spans[phase, b, 0], LANES * spans[phase, b, 1]
                    start = in_planes[k] + LANES * spans[phase, b, 2]
                    total = _dot(planes, start, work, place[other[e]] + low, high - low)
                    sums[0, e] += factor[symbol[e], b] * total
                    sums[1, e] += slope[symbol[e], b] * total


@inner
def _dot(one: Floats, one_at: int, other: Floats, other_at: int, length: int) -> Any:
    total = np.float64(0)
    for k in range(length):
        total += np.float64(one[unsigned(one_at + k)]) * other[unsigned(other_at + k)]
    return total


_make_pass = inner(inspect.unwrap(make_pass))
