"""Estimates with 95% intervals. Episodes that share a seed are resampled together."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from mcs_gym.common.arrays import Floats

RESAMPLES = 4000
FEW_EPISODES = 10  # With fewer, a bootstrap's interval is too narrow to give a verdict.


class Estimate(NamedTuple):
    """A value and its interval, whose ends are NaN if there is a single sample."""

    value: float
    low: float
    high: float

    def text(self, digits: int = 3, sign: str = "") -> str:
        return self._written(f"{sign}z.{digits}f")

    def percent(self) -> str:
        return self._written("z.0%")

    def verb(self) -> str:
        """What this paired difference says of the first policy against the second."""
        return "beats" if self.low > 0 else "loses to" if self.high < 0 else "ties with"

    def _written(self, form: str) -> str:
        value, low, high = (format(number, form) for number in self)
        return "n/a" if np.isnan(self.value) else value if np.isnan(self.low) else f"{value} [{low}, {high}]"


def student(values: Floats) -> Estimate:
    """The mean, with Student's interval."""
    count, mean = len(values), float(np.mean(values))
    half = stats.t.ppf(0.975, count - 1) * np.std(values, ddof=1) / count**0.5 if count > 1 else np.nan
    return Estimate(mean, float(mean - half), float(mean + half))


def mean(values: Floats) -> Estimate:
    """The mean, with a bootstrap interval."""
    return _bootstrap(lambda episodes: values[episodes].mean(axis=-1), len(values))


def improvement(rewards: Floats, reference: Floats) -> Estimate:
    """The probability of beating the reference on the same episode; a tie counts half."""
    return mean((np.sign(rewards - reference) + 1) / 2)


def gap_closed(rewards: Floats, floor: Floats, ceiling: Floats) -> Estimate:
    """The share of the way from the floor's mean to the ceiling's; NaN if there is no clear gap."""
    gain, gap = rewards - floor, ceiling - floor
    if not student(gap).low > 0:
        return Estimate(np.nan, np.nan, np.nan)
    return _bootstrap(lambda at: gain[at].mean(axis=-1) / np.maximum(gap[at].mean(axis=-1), 1e-12), len(gap))


def interquartile_mean(rewards: Floats) -> Estimate:
    """The mean of the middle half of the training seeds (rows). Seeds and episodes are both resampled."""

    def statistic(runs: Any, episodes: Any) -> Floats:
        means = np.moveaxis(rewards[:, episodes].mean(axis=-1), 0, -1)
        return stats.trim_mean(np.take_along_axis(means, runs, axis=-1), 0.25, axis=-1)

    return _bootstrap(statistic, *rewards.shape)


def _bootstrap(statistic: Callable[..., Any], *counts: int) -> Estimate:
    """`statistic` takes resampled places, one array for each of `counts`."""
    places = [np.arange(count) for count in counts]
    value, count = float(statistic(*places)), counts[-1]
    if min(counts) < 2:
        return Estimate(value, np.nan, np.nan)
    # Plain percentiles are too narrow for few episodes, so they are widened as Student's interval is.
    level = 2 * stats.norm.cdf(stats.t.ppf(0.975, count - 1) * (count / (count - 1)) ** 0.5) - 1
    result = stats.bootstrap(
        places, lambda *samples, axis: statistic(*samples), n_resamples=RESAMPLES, vectorized=True,
        batch=max(1, 10**6 // count), confidence_level=min(level, 0.9999), method="percentile", rng=0,
    )  # fmt: skip
    return Estimate(value, *map(float, result.confidence_interval))
