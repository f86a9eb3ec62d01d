"""Figures fit the axes, put each value in its place, and say what they leave out."""

import io

import numpy as np
import pytest
from matplotlib.colors import to_rgba
from matplotlib.text import Text

from evo.report import aggregate, figures
from evo.report.data.axes import Axis
from evo.report.data.gaps import Gap
from evo.report.data.quantity import Quantity, view
from evo.report.figures.theme import FAILED, SEQUENTIAL
from tests.report.made_up import HOSTILE, RATES, aggregate_all, plausible, write_sweep


def axis(name, values, **more):
    return Axis(
        name, name, np.array(values, object if isinstance(values[0], str) else None), **more
    )


def quantity(axes, values, failed=None):
    values = np.ravel(values).astype(float)
    failed = np.zeros(len(values), bool) if failed is None else np.ravel(failed)
    return Quantity("wait time", tuple(axes), values, failed, [Gap("never took over", "")])


def texts(figure):
    return {text.get_text() for text in figure.findobj(Text)}


def test_one_axis_is_a_line_in_rising_order_with_its_gaps_marked():
    rates = axis("v", [1e-2, 1e-6, 1e-4, 1e-8], scale="log")
    values, failed = [1, 3, np.nan, np.nan], [False, False, False, True]
    figure = figures.overview(quantity([rates], values, failed), "").figure
    line, never, broken = figure.axes[0].lines
    assert figure.axes[0].get_xscale() == "log"
    assert line.get_xdata().tolist() == [1e-8, 1e-6, 1e-4, 1e-2]
    assert line.get_ydata() == pytest.approx([np.nan, 3, np.nan, 1], nan_ok=True)
    assert (never.get_xdata(), broken.get_xdata()) == ([1e-4], [1e-8])
    assert {"never took over", "failed"} <= texts(figure)


def test_two_axes_are_a_map_with_each_cell_in_its_place():
    axes = [axis("x", [3.0, 1.0, 2.0]), axis("y", ["low", "high"])]
    values = [[10, np.nan], [20, 15], [np.nan, 15]]
    failed = [[False, False], [False, False], [True, False]]
    panel = figures.overview(quantity(axes, values, failed), "").figure.axes[0]
    low, high = panel.images[0].get_array() / 255
    assert [label.get_text() for label in panel.get_xticklabels()] == ["1", "2", "3"]
    assert [label.get_text() for label in panel.get_yticklabels()] == ["low", "high"]
    expected = [SEQUENTIAL(1.0), to_rgba(FAILED), SEQUENTIAL(0.0)]
    assert np.allclose(low, expected, atol=0.01)
    assert high[2, 3] == 0  # clear, so that the hatching shows


def test_a_slice_is_stated_and_is_the_one_shown():
    axes = [
        axis(name, np.arange(size)) for name, size in zip("abcde", (2, 9, 3, 8, 5), strict=True)
    ]
    values = np.full((2, 9, 3, 8, 5), np.nan)
    values[:, :, :, :, 4] = 1  # only one slice has anything to show
    shown = view(quantity(axes, values), {axes[2]: 3, axes[0]: 2, axes[3]: 4, axes[1]: 9})
    assert shown.notes == ["With e = 4.", "4 of the 8 values of the d are shown."]
    assert np.unravel_index(shown.rows[2, 1, 3, 5], values.shape) == (1, 5, 2, 7, 4)


def test_each_facet_is_titled_with_its_own_values():
    sizes = {"row": 2, "x": 9, "column": 3, "y": 8}
    axes = [axis(name, np.arange(size)) for name, size in sizes.items()]
    values = np.zeros(tuple(sizes.values()))
    values[1, :, 2, :] = 1
    panels = figures.overview(quantity(axes, values), "").figure.axes[:6]
    assert [panel.get_title("left") for panel in panels[:3]] == [f"column = {n}" for n in range(3)]
    dark = [panel.images[0].get_array()[..., :3].max() < 128 for panel in panels]
    assert dark == [False] * 5 + [True]


def test_a_sample_is_shown_over_the_keys_that_matter():
    points = np.random.default_rng(3).random((3, 5000))
    columns = tuple(axis(name, values) for name, values in zip("abc", points, strict=True))
    sample = axis("sample", np.arange(5000), kind="sample", columns=columns)
    drawing = figures.plane(quantity([sample], 3 * points[2] + points[0]), "")
    assert [text.get_text() for text in drawing.figure.texts] == ["c", "a"]
    assert "also differ in the b" in drawing.caption
    assert "4,000 of the 5,000 points" in drawing.caption


def test_labels_are_drawn_as_typed():
    axes = [axis("x", [1.0, 2.0, 3.0]), axis("initial", HOSTILE[:4])]
    for draw in figures.overview, figures.lines:
        figure = draw(quantity(axes, np.arange(12)), "").figure
        figure.savefig(io.BytesIO(), format="pdf")
        assert set(HOSTILE[:4]) <= texts(figure)


STARTS = {label: {"A1/A1": 1} for label in HOSTILE}
RANGES = {"mutation.rate": {"from": 1e-8, "to": 1e-2, "scale": "log"}}
SHAPES = {
    "none": {},
    "one value": {"grid": {"mutation.rate": [1e-3]}},
    "labels": {"grid": {"initial": STARTS}},
    "rate of zero": {"grid": {"mutation.rate": [0, 1e-6, 1e-3], "loci": [1, 2]}},
    "three": {"grid": {"initial": STARTS, "mutation.rate": RATES, "viability.b": [0.05, 0.1]}},
    "five": {
        "grid": {"initial": STARTS, "mutation.rate": RATES, "viability.b": [0.05, 0.1]}
        | {"loci": [1, 2], "reproduction.rate": [0, 0.1, 0.2]}
    },
    "cases": {"cases": "cases.csv"},
    "cases and grid": {"cases": "cases.csv", "grid": {"mutation.rate": RATES}},
    "sample of one key": {"sample": {"num": 16, "ranges": RANGES}},
    "sample and cases": {"sample": {"num": 8, "ranges": RANGES}, "cases": "cases.csv"},
    "one replicate": {"drift": {"size": 10}},
    "replicates": {"drift": {"size": 9, "replicates": 5}, "grid": {"mutation.rate": RATES}},
    "replicates of cases": {"drift": {"size": 9, "replicates": 5}, "cases": "cases.csv"},
    "replicates of two": {
        "drift": {"size": 9, "replicates": 3},
        "grid": {"mutation.rate": RATES, "initial": STARTS},
    },
}


def rough(at):
    """Plausible values, with failures, gaps and zeros among them."""
    n = np.arange(len(next(iter(at.values()), [0])))
    values = plausible(at) | {"status": n % 5 == 1, "stability": n % 4, "period": 30.0 + n}
    for name in "wait_time", "takeover_time":
        values[name] = np.select(
            [n % 7 == 2, n % 7 == 3], [np.nan, 0], values[name] * 2.0 ** (n % 9)
        )
    return values


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("values", [rough, {"stability": 4}], ids=["rough", "all NaN"])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_sweep_is_drawn_within_its_figure(tmp_path, undrawn, shape, values):
    (tmp_path / "cases.csv").write_text(
        "label,viability.b,viability.combine\nfirst,0.1,mean\n$x^$,0.05,sum\nthird,0.07,mean\n"
    )
    folder = write_sweep(tmp_path / "s", SHAPES[shape], values)
    for kind in (path.stem for path in aggregate_all(folder).glob("figures/*.json")):
        assert kind in undrawn or (folder / "figures" / f"{kind}.png").exists()
    for name, figure in undrawn.items():
        figure.draw_without_rendering()
        assert (
            figure.bbox_inches.padded(0.01).count_contains(figure.get_tightbbox().corners()) == 4
        ), name


def test_a_short_log_range_gets_a_log_axis(tmp_path, undrawn):
    grid = {"reproduction.rate": {"from": 0.01, "to": 0.04, "num": 5, "scale": "log"}}
    keys, values = {"grid": grid, "keep": "summary"}, {"wait_time": [1, 2, 3, 4, 5]}
    aggregate("wait_times", write_sweep(tmp_path / "s", keys, values))
    assert undrawn["wait_times"].axes[0].get_xscale() == "log"


def test_each_reason_to_have_no_value_has_its_own_mark():
    values, is_never = np.array([1, 2, np.nan, np.nan]), np.array([0, 0, 0, 1], bool)
    reasons = [Gap("never", "", is_never), Gap("not yet", "")]
    found = Quantity("wait", (axis("x", [1.0, 2, 3, 4]),), values, np.zeros(4, bool), reasons)
    figure = figures.overview(found, "").figure
    _, never, not_yet = figure.axes[0].lines
    assert (never.get_xdata(), not_yet.get_xdata()) == ([4], [3])
    assert never.get_marker() != not_yet.get_marker()
    assert {"never", "not yet"} <= texts(figure)


def test_a_count_has_no_ticks_between_its_values():
    figure = figures.overview(quantity([axis("x", [0.1, 0.2, 0.3])], [1, 1, 2]), "").figure
    assert list(figure.axes[0].get_yticks()) == [1, 2]
