import numpy as np
import pytest

from evo.report.data.axes import Axis
from evo.report.data.words import number, part


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (22.5121, "22.51"),
        (1e-4, "1e-4"),
        (2.5e-10, "2.5e-10"),
        (1e10, "1e10"),
        (-0.0, "0"),
        (16934.2, "16934"),
    ],
)
def test_numbers_read_as_in_a_study(value, text):
    assert number(value) == text


def test_a_share_is_never_rounded_to_all_or_none():
    assert part(999_999, 1_000_000) == "999,999 of 1,000,000 points (over 99.9%)"
    assert part(1, 1_000_000) == "1 of 1,000,000 points (under 0.1%)"
    assert part(996, 1000).endswith("(99.6%)")


def test_close_values_of_an_axis_are_told_apart():
    axis = Axis("b", "b", np.array([0.05, 0.09999999, 0.1]))
    assert [axis.text(n) for n in range(3)] == ["0.05", "0.09999999", "0.1"]


@pytest.mark.parametrize(
    ("values", "spacing"),
    [
        ([1e-2, 1e-3, 1e-4], "log"),
        (np.linspace(0.001, 1, 100), "linear"),
        ([0, 1e-6, 1e-4, 1e-2], "ordinal"),
        ([-1, 0.001, 0.01, 1], "linear"),
    ],
)
def test_a_list_of_decades_is_not_crowded_into_a_corner(values, spacing):
    assert Axis("v", "v", np.array(values)).spacing == spacing
