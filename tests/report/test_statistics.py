import numpy as np
import pytest

from mcs_gym.report import statistics
from mcs_gym.study.advise import best_and_as_good
from mcs_gym.study.paper.claims import FAILS, HOLDS, UNDECIDED, Contrast, judge

NOISE = np.random.default_rng(0).normal(size=(300, 20))


@pytest.mark.parametrize("estimator", [statistics.mean, statistics.student])
def test_intervals_cover_the_truth_about_95_times_in_100(estimator):
    covered = [low < 0 < high for _, low, high in map(estimator, NOISE)]
    assert 0.92 < np.mean(covered) < 0.98


def test_one_sample_has_no_interval():
    assert statistics.mean(np.array([2.0])).text(1) == statistics.student(np.array([2.0])).text(1) == "2.0"


def test_pairing_takes_out_what_episodes_share():
    floor, gap = 100 * NOISE[0], 1 + 0.1 * NOISE[1]
    assert statistics.gap_closed(floor + 0.6 * gap, floor, floor + gap) == pytest.approx((0.6,) * 3)
    assert statistics.gap_closed(floor + 1, floor, floor).percent() == "n/a"
    assert statistics.improvement(np.array([2.0, 2, 1, 0]), np.ones(4)).value == 0.625


def test_the_interquartile_mean_ignores_a_stray_seed_but_its_interval_does_not():
    estimate = statistics.interquartile_mean(np.array([[-90], [1], [2], [6], [7]]) + np.zeros(30))
    assert estimate.value == 3 and estimate.low < -20


def test_a_claim_needs_all_its_contrasts():
    above, level, below = (
        Contrast(str(shift), NOISE[0] - NOISE[0].mean() + shift, np.zeros(20)) for shift in (5, 0, -5)
    )
    claims = [judge("2", "", contrasts) for contrasts in ([above], [above, level], [above, below, level])]
    assert [claim.verdict for claim in claims] == [HOLDS, UNDECIDED, FAILS]
    assert claims[2].numbers.startswith("1 of 3 for, 1 against. Weakest: -5")
    assert judge("2", "", [Contrast("equal", NOISE[0], NOISE[0])]).verdict == FAILS


def test_the_range_that_does_as_well_is_unbroken():
    rewards = np.array([[0.999], [0.9], [0.998], [1], [0.99], [0.9]]) + NOISE[0]
    assert best_and_as_good(rewards) == (3, 2, 3)
    rewards[4] += NOISE[1] - NOISE[1].mean()
    assert best_and_as_good(rewards) == (3, 2, 4)
