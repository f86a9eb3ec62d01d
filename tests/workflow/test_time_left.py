"""The time that a run is said to have left."""

import os
import time
from types import SimpleNamespace

import pytest

from evo.workflow.status import Tracker


def seconds_left(folder, elapsed, estimate, progress):
    """Of ten equal jobs, of which the first few have told of so many of their 100 points."""
    (folder / "progress").mkdir()
    for number, points in enumerate(progress):
        (folder / "progress" / str(number)).write_text(str(points))
    (folder / "started").touch()
    os.utime(folder / "started", (time.time() - elapsed,) * 2)
    shards = [SimpleNamespace(points=100, seconds=1.0)] * 10
    plan = SimpleNamespace(folder=folder, shards=shards, estimate=(estimate, 0), cluster=False)
    return Tracker(plan).standing().seconds_left


@pytest.mark.parametrize(
    ("elapsed", "estimate", "progress", "left"),
    [
        (15, 100, [1, 0], 85),  # two jobs are far along, but have told of one point
        (50, 5, [100] * 5, 50),
        (50, 5000, [100] * 5, 50),
        (200, 100, [100, 100, 100, 0, 0], 300),
    ],
)
def test_the_estimate_holds_as_far_as_the_pace_allows(tmp_path, elapsed, estimate, progress, left):
    assert seconds_left(tmp_path, elapsed, estimate, progress) == pytest.approx(left, rel=0.1)
