import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpu_dsmc import Case
from gpu_dsmc.backends.numpy import random
from gpu_dsmc.backends.numpy.control import plan_round
from gpu_dsmc.layout import ROWS, WAIT_THRESHOLDS, WAITS, Drive
from gpu_dsmc.start import initial_ensemble

ONES = 0xFFFFFFFF


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [
        ((0, 0), (0, 0), [0x9D1C5EC6, 0x8BD50731]),
        ((ONES, ONES), (ONES, ONES), [0xFD36D048, 0x2D17272C]),
        ((0x243F6A88, 0x85A308D3), (0x13198A2E, 0x03707344), [0xBA3E4725, 0xF27D669E]),
    ],
)
def test_threefry_gives_random123s_known_answers(counter, key, expected):
    # The kernels' Threefry is held to this one by the comparisons of back ends.
    assert random.threefry(key, *counter).ravel().tolist() == expected


def test_normals_and_directions_have_their_moments():
    bits = random.threefry((1, 2), np.arange(500_000), 0).ravel()
    x, y = np.array(random.normals(bits), float)
    assert [np.mean(x**2), np.mean(y**4) / 3, np.mean((x * y) ** 2)] == pytest.approx(
        [1] * 3, 0.015
    )
    n = random.direction(bits).astype(float)
    assert n @ n.T / len(bits) == pytest.approx(np.eye(3) / 3, abs=0.0015)


def test_waiting_times_have_the_moments_of_an_exponential():
    weights = np.diff([0, *WAIT_THRESHOLDS, 256]) / 256
    moments = [weights @ np.power(WAITS, k) for k in range(1, 6)]
    assert moments[:3] == pytest.approx([1, 2, 6], rel=1e-12)
    assert moments[3:] == pytest.approx([24, 120], rel=0.004)


@given(st.integers(0, 2**64 - 1), st.integers(0, 2**50), st.integers(13, 10**8))
def test_no_particle_is_in_two_groups(seed, round_number, groups):
    gas = initial_ensemble(Case(alpha=0.5, particles=100), seed, 0).gas
    gas["round"] = round_number
    plan = plan_round(gas, Drive(0.5), 3, groups)
    assert sorted(plan["row"]) == list(range(ROWS))
    assert plan["shift"].max() < groups


def test_the_key_follows_the_physics_and_nothing_else():
    def key(seed=1, replica=0, **settings):
        return Case(**{"alpha": 0.5} | settings).random_key(seed, replica).tobytes()

    assert key() == key(precision=0.1, particles=999) == key(alpha=np.float64(0.5), dim=3.0)
    others = [
        key(seed=2**32 + 1),
        key(replica=1),
        key(alpha=0.6),
        key(dim=2),
        key(thermostat="none"),
    ]
    assert len({key(), *others}) == 6
