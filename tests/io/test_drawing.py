import itertools
import random

import numpy as np
import pytest
from matplotlib.patches import Circle, FancyArrowPatch

import gvlib
from gvlib.notebook import graph_figure


def texts(figure):
    return sorted(text.get_text() for text in figure.axes[0].texts)


def png(system):
    return system._repr_png_()


def test_every_state_and_edge_is_drawn():
    figure = graph_figure(gvlib.swcc(3, 2), {0: "a", 1: "b", 2: "c"})
    assert texts(figure) == ["0", "1", "1", "1", "a", "b", "c"]
    assert len(figure.axes[0].patches) == 3 + 4


def test_a_single_state_has_a_loop_for_each_label():
    assert texts(graph_figure(gvlib.secc(3, 2))) == ["0", "011", "101", "110", "111"]


def test_parallel_edges_share_an_arrow():
    assert "a, b" in texts(graph_figure(gvlib.forbid(["cc"], "abc")))


def test_an_edge_list_keeps_its_states_and_their_names(tmp_path):
    path = tmp_path / "edges.csv"
    path.write_text("source,target,label\nstart,$a_$,0\n$a_$,$a_$,0\n$a_$,wait,1\nwait,$a_$,0\n")
    figure = graph_figure(gvlib.read_system(path))
    assert texts(figure) == ["$a_$", "0", "0", "0", "1", "start", "wait"]
    figure.draw_without_rendering()  # As mathematics, the name would not parse.


def random_graph(seed):
    draw = random.Random(seed)
    names = [f"{i}{'x' * draw.choice([0, 0, 3, 20])}" for i in range(draw.randint(2, 16))]
    pairs = [*zip(names, names[1:] + names[:1], strict=True)]
    pairs += [tuple(draw.choices(names, k=2)) for _ in range(draw.randint(0, 2 * len(names)))]
    length = draw.choice([1, 1, 3])
    return gvlib.from_edges([(*pair, "".join(draw.choices("01", k=length))) for pair in pairs])


@pytest.mark.parametrize(
    "system",
    [gvlib.swcc(6, 4), gvlib.max_run(2, "ACGT"), gvlib.rll(2, 15), *map(random_graph, range(8))],
    ids=str,
)
def test_nothing_runs_through_a_state(system):
    """Measured on the artists as matplotlib renders them, not on the layout's own estimates."""
    figure = graph_figure(system)
    figure.draw_without_rendering()
    (ax,) = figure.axes
    states = [patch for patch in ax.patches if isinstance(patch, Circle)]
    centres, radius = np.array([complex(*state.center) for state in states]), states[0].radius
    for arrow in (patch for patch in ax.patches if isinstance(patch, FancyArrowPatch)):
        curves = (curve for curve, _ in arrow.get_path().iter_bezier())
        points = np.concatenate([curve(np.linspace(0, 1, 100)) for curve in curves]) @ [1, 1j]
        distances = abs(points[:, None] - centres).min(axis=0)
        assert distances.min() > 0.9 * radius
        assert (distances < radius + 0.1).sum() <= 2
    boxes = [text.get_window_extent().transformed(ax.transData.inverted()) for text in ax.texts]
    for centre, name in zip(centres, boxes, strict=False):
        assert abs(name.corners() @ [1, 1j] - centre).max() < radius
    for box in boxes[len(states) :]:
        nearest = centres.real.clip(*box.intervalx) + 1j * centres.imag.clip(*box.intervaly)
        assert abs(nearest - centres).min() > radius
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_the_picture_is_the_same_each_time():
    system = gvlib.codebook(["$^$", "<&>"])
    assert png(system).startswith(b"\x89PNG")
    assert png(system) == png(system)


@pytest.mark.parametrize("system", [gvlib.swcc(10, 7), gvlib.secc(64, 32)], ids=str)
def test_a_large_graph_is_not_drawn(system):
    assert png(system) is None
    assert "too large" in graph_figure(system).texts[0].get_text()
