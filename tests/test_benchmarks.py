"""The benchmarks' own tools: the marks on missed targets, and the model of a device."""

import math

import numpy as np
import pytest

from benchmarks.model_device import cupy as model
from benchmarks.targets import at_least, at_most, times_as_fast
from benchmarks.whole_sweeps import cost_of


def test_a_figure_is_marked_only_if_it_misses():
    assert at_most(2, 2, "{:.1f} s") == "2.0 s"
    assert at_most(2, 2.01, "{:.1f} s") == "2.0 s (MISSED: 2)"
    assert at_least(75, 75, "{:.0f}%") == "75%"
    assert times_as_fast(1.82, 2) == "1.82 times as fast (MISSED: 2)"


def test_a_figure_that_is_not_a_number_misses():
    assert "MISSED" in at_most(1, math.nan, "{}")
    assert "MISSED" in at_least(1, math.nan, "{}")


def test_a_failed_sweep_shows_its_message():
    with pytest.raises(RuntimeError, match=r"error: .*alpha"):
        cost_of("--alpha=2")


def test_the_model_charges_alternating_batches_their_own_times(monkeypatch):
    charged, times = [], {3: [1.0, 2.0, 3.0], 1: [10.0]}
    monkeypatch.setattr(model.Account, "charge", charged.append)
    monkeypatch.setattr(model.RawModule, "_replay", lambda _, own, *__: (None, times[len(own)]))
    finish = model.RawModule(code="", options=()).get_function("finish_and_plan")
    batches = {size: [model.ndarray((size,), np.uint8) for _ in range(3)] for size in times}
    for done in range(2):
        for size, (members, plans, records) in batches.items():
            members.set(np.zeros(size, np.uint8))
            finish((size,), None, (members, plans, None, None, records, done, 1))
    assert charged == [3.0, 10.0, 3.0, 10.0]
