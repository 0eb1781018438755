"""The rows of a graph, and the names of their columns: in a DataFrame, in networkx or in a file."""

import re
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from gvlib.base.checks import is_several
from gvlib.base.errors import InvalidInput

EDGE, MOVE = ("source", "target", "label"), ("source", "target", "first", "second", "cost")
_OTHER_NAMES = {
    **dict.fromkeys(["from", "src", "source_state", "from_state"], "source"),
    **dict.fromkeys(["to", "dst", "destination", "target_state", "to_state"], "target"),
    **dict.fromkeys(["labels", "symbol", "edge_label"], "label"),
    "costs": "cost",
}
# The columns that `write_system` may add.
MARKS, ALPHABET = "default_marks", "alphabet"

# 1 is an edge from source to target, and -1 one from target to source.
FORWARD, _BACKWARD, _BOTH = (1,), (-1,), (1, -1)
_TYPES = {"directed": FORWARD, "undirected": _BOTH, "mutual": _BOTH}
_ARROWS = {"forward": FORWARD, "back": _BACKWARD, "both": _BOTH, "none": _BOTH, **_TYPES}
_YES, _NO = ("true", "yes", "1"), ("false", "no", "0")
DIRECTIONS: dict[str, Mapping[str, tuple[int, ...]]] = {
    **dict.fromkeys(["type", "edge_type"], _TYPES),
    **dict.fromkeys(["dir", "direction"], _ARROWS),
    "directed": {**dict.fromkeys(_YES, FORWARD), **dict.fromkeys(_NO, _BOTH), **_TYPES},
    "undirected": {**dict.fromkeys(_YES, _BOTH), **dict.fromkeys(_NO, FORWARD)},
}
_CHANGES_WORDS = re.compile(
    r"(?:^|_|is)(?:accept|reject|final|terminal|initial|start|end_?state|allow|forbid|output)"
)


class NamedRow(tuple[Any, ...]):
    """A row whose cells came with names, and so mean what their places say."""


def column_key(cell: str) -> str:
    """A column's name without its case, spacing and decoration."""
    return re.sub(r"[\s_-]+", "_", cell.casefold().strip("'#: "))


def column_name(cell: str) -> str:
    """Our name for a column: ``"source"`` for ``"From"``, and for an unknown one its key."""
    return _OTHER_NAMES.get(key := column_key(cell), key)


def check_ignorable(names: Iterable[object]) -> None:
    """Refuse a column or an attribute, such as `accepting`, that would change the words."""
    for name in names:
        if _CHANGES_WORDS.search(column_key(str(name))):
            raise InvalidInput(
                f"{name!r} may say which paths count or what they spell, but gvlib reads every "
                "path, whatever state it ends in; delete the edges that no word may use, and then "
                f"remove or rename {name!r}"
            )


def in_order(rows: Any, columns: tuple[str, ...]) -> Any:
    """The rows of a DataFrame, a networkx graph or a list; named cells in `columns`' order."""
    if hasattr(rows, "itertuples"):
        names = tuple(rows.columns)
        return (_by_name(names, row, columns) for row in rows.itertuples(index=False, name=None))
    if hasattr(rows, "is_directed") and hasattr(rows, "nodes"):
        check_ignorable({*rows.graph, *(key for _, data in rows.nodes(data=True) for key in data)})
        rows = rows.edges(data=True)
    kind = type(rows).__name__ if type(rows).__module__.startswith("networkx") else ""
    if kind.startswith(("Edge", "MultiEdge")):
        raise InvalidInput(
            "the edges are those of an undirected graph; build a MultiDiGraph, or for both ways "
            "use G.to_directed(). To keep the directions that networkx lists, pass list(edges)"
        )
    if kind.endswith("EdgeView"):
        raise InvalidInput('these edges have no labels; pass G itself, or G.edges(data="label")')
    is_table = is_several(rows) and not isinstance(rows, Mapping)
    return (_row_in_order(row, columns) for row in rows) if is_table else rows


def _row_in_order(row: Any, columns: tuple[str, ...]) -> Any:
    """A `NamedRow` if the cells of `row` have names, and else `row` itself."""
    if hasattr(row, "keys"):
        names = tuple(row.keys())
        return _by_name(names, [row[name] for name in names], columns)
    dtype = getattr(row, "dtype", None)
    names = getattr(row, "_fields", None) or getattr(dtype, "names", None) or ()
    if not all(name.startswith("_") for name in names):  # pandas calls unnamed columns _0, _1, ...
        return _by_name(names, row, columns)
    if isinstance(row, tuple | list) and len(row) == 3 and isinstance(data := row[2], Mapping):
        return _by_name(("source", "target", *data), (*row[:2], *data.values()), columns)
    return row


def _by_name(names: tuple[Any, ...], row: Sequence[Any], columns: tuple[str, ...]) -> NamedRow:
    """The cells of `columns`, unless another cell would change the graph."""
    places, others = _places(names, columns)
    for place, key in others:
        if key in (MARKS, ALPHABET) or (
            DIRECTIONS.get(key, {}).get(str(row[place]).casefold(), FORWARD) != FORWARD
        ):
            raise InvalidInput(
                f"{names[place]!r} is {reprlib.repr(row[place])}, which only a file can say; save "
                "the rows as CSV, and read that"
            )
    return NamedRow(row[place] for place in places)


@lru_cache(maxsize=8)
def _places(
    names: tuple[Any, ...], columns: tuple[str, ...]
) -> tuple[list[int], list[tuple[int, str]]]:
    """The place of each of `columns` among `names`, and the place and key of each other name."""
    keys = [column_name(str(name)) for name in names]
    if keys[2:] == list(columns[2:]) and keys[0] != "target" and keys[1] != "source":
        keys[:2] = columns[:2]  # Whatever they are called, the states are all that is left.
    if wrong := [name for name in columns if keys.count(name) != 1]:
        raise InvalidInput(
            f"the rows have the names {reprlib.repr(names)}, and exactly one must be {wrong[0]!r}; "
            f"call them {', '.join(columns)}, or pass plain tuples in that order"
        )
    others = [(place, key) for place, key in enumerate(keys) if key not in columns]
    check_ignorable(names[place] for place, _ in others)
    return [keys.index(name) for name in columns], others
