import io
import shutil
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from matplotlib.figure import Figure

import gvlib
from gvlib.constraints.metrics import check_metric
from gvlib.io.plot import figure_bytes
from gvlib.io.tables import csv_text
from gvlib.notebook import curves_figure, setup

POINTS = pd.DataFrame(
    {
        "delta": [0.0, 0.1, 0.2],
        "simple": [0.5, 0.1, 0.0],
        "gv": [0.5, 0.2, 0.05],
        "mr": [0.5, 0.25, 0.07],
        "markov": [0.5, 0.26, 0.08],
        "upper": [0.5, 0.4, 0.3],
    }
)
TABLE = POINTS.set_axis([0, 10, 20]).reindex(range(21)).interpolate()


def draw(table):
    return gvlib.plot(table, Figure().subplots())


def styles(ax):
    return {line.get_label(): (line.get_color(), line._unscaled_dash_pattern) for line in ax.lines}


def test_each_bound_is_drawn_in_order_of_delta():
    ax = draw(TABLE.sample(frac=1, random_state=1))
    for line, bound in zip(ax.lines, TABLE.columns[1:], strict=True):
        assert line.get_xydata().tolist() == TABLE[["delta", bound]].to_numpy().tolist()
    assert "bits per symbol" in ax.get_ylabel()
    assert ax.get_ylim()[0] == 0


def test_each_bound_keeps_its_own_colour_and_dashes():
    every = styles(draw(TABLE))
    assert len({colour for colour, _ in every.values()}) == 5
    assert len({str(dashes) for _, dashes in every.values()}) == 5
    assert styles(draw(TABLE[["mr", "delta"]])) == {"GV-MR": every["GV-MR"]}


def test_the_gap_above_the_best_lower_bound_is_shaded():
    (gap,) = draw(TABLE).collections
    assert {y for x, y in gap.get_paths()[0].vertices if x == 0.1} == {0.26, 0.4}
    assert not draw(TABLE.drop(columns="upper")).collections
    assert not draw(TABLE[["delta", "upper"]]).collections


@pytest.mark.parametrize(
    "table", [TABLE[1:2], POINTS, TABLE[:19], pd.concat([TABLE, POINTS[2:].assign(delta=0.3)])]
)
def test_few_or_distant_points_are_not_joined(table):
    top, gains = curves_figure(table).axes
    for ax in (top, gains, draw(table.assign(system="a"))):
        assert {line.get_linestyle() for line in ax.lines} == {"None"}
        looks = {(line.get_marker(), line.get_markerfacecolor()) for line in ax.lines}
        assert len(looks) == len(ax.lines) and "None" not in dict(looks)
    (gap,) = top.collections
    assert [bar[:, 0].tolist() for bar in gap.get_segments()] == [[d, d] for d in table.delta]


def test_a_second_table_widens_the_axes():
    ax = gvlib.plot(pd.DataFrame({"delta": [0, 0.5], "gv": [1, 0]}), draw(TABLE))
    assert ax.get_xlim() == (0, 0.5)
    assert ax.get_ylim()[1] >= 1


def test_without_axes_it_makes_a_figure():
    ax = gvlib.plot(TABLE)
    assert ax.figure is plt.gcf()
    plt.close(ax.figure)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (gvlib.rll(1, 3), "expected a table"),
        (TABLE.drop(columns="delta"), "needs 'delta'"),
        (TABLE[["delta"]], "one or more"),
        (TABLE.assign(GV=1), "'GV'"),
        (TABLE[["delta", "gv", "gv"]], "each once"),
        (TABLE[:0], "no rows"),
        (TABLE.assign(gv="high"), "'gv' must hold numbers"),
        (POINTS.assign(delta=[0, 10, 20]), "holds 10"),
    ],
)
def test_bad_tables(table, cause):
    with pytest.raises(gvlib.InvalidInput, match=cause):
        draw(table)


def test_bad_axes():
    with pytest.raises(gvlib.InvalidInput, match="one matplotlib Axes"):
        gvlib.plot(TABLE, Figure())


def legend(ax):
    ax.figure.draw_without_rendering()
    return [text.get_text() for text in ax.get_legend().get_texts()]


def in_greyscale(ax):
    return {(line.get_marker(), str(line._unscaled_dash_pattern)) for line in ax.lines}


def several(*names):
    return pd.concat([TABLE.assign(system=name, states=4, status="ok") for name in names])


def test_named_systems_differ_in_greyscale_and_their_names_stay_text():
    ax, names = Figure().subplots(), ["_a", "$5 & 10% ^$", "c"]
    for name in names:
        gvlib.plot(TABLE[["delta", "gv", "mr"]], ax, label=name)
    assert len(in_greyscale(ax)) == 6
    assert len({line.get_color() for line in ax.lines}) == 3
    assert legend(ax) == [*names, "GV", "GV-MR"]
    ax.legend()
    assert len(legend(ax)) == 6


def test_calls_without_names_differ_too():
    ax = draw(TABLE)
    ax.axhline(0.3, label="mine")
    gvlib.plot(TABLE, gvlib.plot(TABLE, ax))
    assert len(in_greyscale(ax)) == 15 + 1
    assert legend(ax)[:3] + legend(ax)[-1:] == ["system 1", "system 2", "system 3", "mine"]
    assert not ax.collections


def test_further_bounds_belong_to_the_same_system():
    assert legend(gvlib.plot(TABLE[["delta", "mr"]], draw(TABLE[["delta", "gv"]]))) == [
        "GV",
        "GV-MR",
    ]


def test_any_number_of_systems_differ():
    assert len(in_greyscale(draw(several(*range(30))))) == 30 * 5


def test_a_sweep_is_drawn_and_its_failures_are_named():
    specs = ["rll(1,3)", "rll(3,1)", "rll(2,7)"]
    with ThreadPoolExecutor(1) as threads:
        table = gvlib.sweep(specs, bounds=["gv"], deltas=[0.2, 0.1], executor=threads)
    with pytest.warns(UserWarning, match=r"left out.*rll\(3,1\)"):
        ax = draw(table)
    assert legend(ax) == ["rll(1,3)", "rll(2,7)", "GV"]
    assert ax.lines[0].get_ydata() == pytest.approx([0.269037825, 0.131867306], abs=2e-9)
    with pytest.raises(gvlib.InvalidInput, match="no system in the table has a rate"):
        draw(table[table.status != "ok"])


def test_two_curves_under_one_name_are_refused():
    with pytest.raises(gvlib.InvalidInput, match="different rates for 'a' at delta = 0;"):
        draw(pd.concat([several("a"), several("a").assign(gv=0.4)]))
    with pytest.raises(gvlib.InvalidInput, match="different rates at delta = 0;"):
        draw(pd.concat([TABLE, TABLE.assign(gv=0.4)]))


@pytest.mark.parametrize(
    "names", [["a", "b"], [f"a rather long name, number {i}" for i in range(9)]]
)
def test_a_column_figure_shows_its_whole_legend_clear_of_the_curves(names):
    figure = curves_figure(several(*names))
    figure.draw_without_rendering()
    (ax,) = figure.axes
    box = ax.get_legend().get_window_extent()
    assert figure.get_figwidth() == 3.5
    assert all(figure.bbox.contains(*corner) for corner in box.corners())
    assert not box.overlaps(ax.bbox)
    assert ax.bbox.height > 1.8 * figure.dpi


def test_the_legend_names_p(tmp_path):
    def table(p, **options):
        return gvlib.curves(gvlib.rll(0), ["gv", "mr"], [0.1], p=p, **options)

    ax = draw(table((0.2, 1 / 3)))
    assert legend(ax) == [
        "GV, p = 0.2 to 1/3",
        "GV-MR, p = 0.2 to 1/3",
    ]
    gvlib.plot(table(0.3, marked=["0"]), gvlib.plot(table(None), ax))
    assert legend(ax)[:3] == ["system 1, p = 0.2 to 1/3", "system 1", "system 1, p = 0.3 of 0"]
    setup("mine", {"output_dir": tmp_path}).save_table(table(0.3, marked=["0"]))
    saved = pd.read_csv(tmp_path / "data/mine.csv")
    assert legend(draw(saved))[0] == "GV, p = 0.3 of 0"
    assert legend(draw(pd.concat([saved, table(None)])))[:2] == ["p = 0.3 of 0", "any p"]


@pytest.mark.parametrize("table", [TABLE[["delta", "gv"]], several("a", "b")])
def test_a_users_point_and_curve_join_the_figure_and_its_legend(table):
    extra = {"_my $5 code$": (0.3, 0.6), "theirs": (TABLE.delta[::-1], TABLE.simple[::-1])}
    ax = curves_figure(table, extra=extra).axes[0]
    point, curve = ax.lines[-2:]
    assert point.get_xydata().tolist() == [[0.3, 0.6]] and ax.get_xlim()[1] >= 0.3
    assert curve.get_xydata().tolist() == TABLE[["delta", "simple"]].to_numpy().tolist()
    assert (point.get_linestyle(), curve.get_linestyle()) == ("None", "-")
    assert legend(ax)[-2:] == [r" _my \$5 code\$", "theirs"]


@pytest.mark.parametrize("extra", [(0.1, 0.2), {"a": 0.1}, {"a": ([0.1], [1, 2])}, {"a": "xy"}])
def test_bad_extra_points(extra):
    with pytest.raises(gvlib.InvalidInput, match="extra"):
        curves_figure(TABLE, extra=extra)


def test_figures_are_the_same_whatever_the_user_s_settings():
    def files():
        figures = curves_figure(TABLE, "a_b"), curves_figure(several("a"))
        return [figure_bytes(each, "pdf") for each in figures], gvlib.rll(1, 3)._repr_png_()

    usual = files()
    theirs = {"text.usetex": True, "font.size": 20, "savefig.bbox": "tight", "pdf.fonttype": 3}
    with plt.style.context(["dark_background", theirs]):
        assert files() == usual
        assert plt.rcParams["font.size"] == 20
    assert not any(b"/Type3" in pdf for pdf in usual[0])


def test_the_core_pdf_fonts_get_no_letter_that_they_lack():
    with plt.rc_context({"pdf.use14corefonts": True, "pdf.compression": 0}):
        draw(TABLE).figure.savefig(file := io.BytesIO(), format="pdf")
    shown = [line for line in file.getvalue().splitlines() if b" Tj" in line or b" TJ" in line]
    assert any(b"GV" in line for line in shown) and not any(b"?" in line for line in shown)


@pytest.mark.skipif(not shutil.which("latex"), reason="TeX is not installed")
def test_a_plot_is_typeset_by_tex_with_its_names_as_text():
    with plt.rc_context({"text.usetex": True}):
        ax = gvlib.plot(TABLE, Figure().subplots(), label="_a & 5% ∞ $", extra={"#1": (0.1, 0.3)})
        ax.set(xticks=[], yticks=[])  # Each text is a run of TeX.
        ax.figure.savefig(io.BytesIO(), format="pdf")
        assert legend(ax)[0] == r"\_a \& 5\% \ensuremath{\infty} \$"


def test_a_table_s_attrs_may_hold_the_metric_itself():
    table = POINTS[["delta", "gv"]].copy()
    table.attrs["metric"] = check_metric({"01": 2})
    for each in (table, table.assign(**table.attrs)):
        assert "tabulated distance" in draw(each).get_xlabel()
        assert csv_text(each, {}).count("01=2") == 3
