"""The benchmarks mark a figure that misses its target, and no other."""

import math

from benchmarks.targets import at_least, at_most, times_as_fast


def test_a_figure_is_marked_only_if_it_misses():
    assert at_most(2, 2, "{:.1f} s") == "2.0 s"
    assert at_most(2, 2.01, "{:.1f} s") == "2.0 s (MISSED: 2)"
    assert at_least(75, 75, "{:.0f}%") == "75%"
    assert times_as_fast(1.82, 2) == "1.82 times as fast (MISSED: 2)"


def test_a_figure_that_is_not_a_number_misses():
    assert "MISSED" in at_most(1, math.nan, "{}")
    assert "MISSED" in at_least(1, math.nan, "{}")
