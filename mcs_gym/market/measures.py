"""The paper's metrics."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcs_gym.common.arrays import Bools, Floats, frozen
from mcs_gym.market.baselines import conventional_s
from mcs_gym.market.compiling import compiled
from mcs_gym.market.model import Market
from mcs_gym.market.results import Contracts, Days, Outcome, check_contracts, clear_channel
from mcs_gym.market.rules import TOLERANCE


class Totals(NamedTuple):
    """Sums over workers, each days × tasks. `refunds` adds up the contract prices of cancelled workers."""

    service_quality: Floats
    fodsq: Floats
    worker_payment: Floats
    worker_utility: Floats
    interactions: Floats
    dip_ms: Floats
    ecip_mj: Floats
    cancellations: Floats
    refunds: Floats


METRICS = Totals._fields[:-1]
FUTURES_METRICS = ("futures_interactions", "futures_dip_ms", "futures_ecip_mj")


def metrics(outcome: Outcome) -> dict[str, float]:
    """Service quality, FoDSQ, worker payment and utility, NI, DIP, ECIP and cancellations of one day."""
    market = outcome.market
    days = Days.stack([outcome], market, clear_channel(1, market.workers))
    return mean_metrics(tally(days, None))


def rosq(outcome: Outcome) -> float:
    """Service quality over that of pure spot trading on the same day; NaN if that is 0."""
    best = metrics(conventional_s(outcome.market, outcome.present))["service_quality"]
    return metrics(outcome)["service_quality"] / best if best else float("nan")


def futures_metrics(market: Market, contracts: Contracts) -> dict[str, float]:
    """NI, DIP and ECIP of signing the contracts, which the spot metrics leave out."""
    check_contracts(market, contracts)
    totals = _signing(
        frozen(contracts.interactions, np.int32), market.uplink_ms, market.downlink_ms,
        market.worker_power, market.task_power,
    )  # fmt: skip
    return dict(zip(FUTURES_METRICS, totals, strict=True))


def tally(days: Days, contracts: Contracts | None) -> Floats:
    """The fields of `Totals`, stacked. Refunds are 0 with no contracts."""
    market = days.market
    totals = np.zeros((len(Totals._fields), len(days.present), market.tasks))
    _tally(
        days.hired, days.price, days.interactions, days.cancelled, days.channel,
        contracts.price if contracts else days.price[0], market.quality, market.cost, market.desired_quality,
        market.uplink_ms, market.downlink_ms, market.worker_power, market.task_power, totals,
    )  # fmt: skip
    return totals


def mean_metrics(totals: Floats) -> dict[str, float]:
    """Each metric's mean over the days of a tally."""
    _, days, tasks = totals.shape
    means = dict(zip(METRICS, (totals[:-1].sum(axis=(1, 2)) / days).tolist(), strict=True))
    means["fodsq"] /= tasks
    return means


@compiled(inline="always")
def _overhead(
    counts: NDArray[np.int32], uplink: Floats, downlink: Floats, worker_power: Floats, task_power: float
) -> tuple[float, float, float]:
    count, sent, received, energy = 0, 0.0, 0.0, 0.0
    for j in range(len(counts)):
        count += counts[j]
        sent += counts[j] * uplink[j]
        received += counts[j] * downlink[j]
        energy += counts[j] * uplink[j] * worker_power[j]
    return float(count), sent + received, energy + received * task_power


@compiled(nogil=False)
def _signing(
    counts: NDArray[np.int32], uplink: Floats, downlink: Floats, worker_power: Floats, task_power: Floats
) -> tuple[float, float, float]:
    count = delay = energy = 0.0
    for i in range(len(counts)):
        more = _overhead(counts[i], uplink[i], downlink[i], worker_power, task_power[i])
        count, delay, energy = count + more[0], delay + more[1], energy + more[2]
    return count, delay, energy


@compiled(nogil=False)
def _tally(
    hired: Bools, price: Floats, counts: NDArray[np.int32], cancelled: Bools, channel: Floats, agreed: Floats,
    quality: Floats, cost: Floats, desired: Floats, uplink: Floats, downlink: Floats, worker_power: Floats,
    task_power: Floats, totals: Floats,
) -> None:  # fmt: skip
    days, tasks, workers = hired.shape
    involved = np.empty(workers, np.int64)
    for day in range(days):
        for i in range(tasks):
            size = 0
            for j in range(workers):
                involved[size] = j
                size += hired[day, i, j] | cancelled[day, i, j]
            for k in range(size):
                j = involved[k]
                if hired[day, i, j]:
                    totals[0, day, i] += channel[day, j] * quality[i, j]
                    totals[2, day, i] += price[day, i, j]
                    totals[3, day, i] += price[day, i, j] - cost[i, j]
                else:
                    totals[7, day, i] += 1
                    totals[8, day, i] += agreed[i, j]
            totals[1, day, i] = totals[0, day, i] >= desired[i] - TOLERANCE
            overhead = _overhead(counts[day, i], uplink[i], downlink[i], worker_power, task_power[i])
            totals[4, day, i], totals[5, day, i], totals[6, day, i] = overhead
