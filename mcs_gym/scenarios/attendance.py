"""Who comes to work: independently as in the paper, under a drifting shift, or as on real days."""

from abc import ABC, abstractmethod

import numpy as np

from mcs_gym.common.arrays import Bools, Floats, frozen

DRIFT_MEAN = -0.5
DRIFT_DEVIATION = 1.0
DRIFT_CORRELATION = 0.8
FORECAST_NOISE = 0.3
WINDOW = 31


class Attendance(ABC):
    """One episode's attendance.

    `posted` (each worker's show probability), `forecast` (the share expected in the coming period) and
    `recent` (the share seen in the last one) are known before signing. `coming` is not.
    """

    coming: Bools

    def __init__(self, chance: Floats, transactions: int, rng: np.random.Generator) -> None:
        self.posted = chance
        self.forecast = self.recent = float(chance.mean())
        self._transactions, self._rng = transactions, rng
        self._begin()

    def advance(self) -> None:
        """Let the coming period pass, and draw the next."""
        self.recent = np.count_nonzero(self.coming) / self.coming.size
        self._draw()

    def expected(self) -> Floats:
        """Each worker's chance of coming, as far as it can be known before signing."""
        return self.posted

    @abstractmethod
    def imagine(self, rng: np.random.Generator, days: int) -> Bools:
        """Possible days of the coming period, simulated from what is known before signing."""

    def _begin(self) -> None:
        self._draw()

    @abstractmethod
    def _draw(self) -> None: ...


class Independent(Attendance):
    """The paper's model: known probabilities, independent no-shows."""

    def imagine(self, rng: np.random.Generator, days: int) -> Bools:
        return frozen(_stratified(rng, days, len(self.posted)) < self.posted)

    def _draw(self) -> None:
        self.coming = frozen(self._rng.random((self._transactions, len(self.posted))) < self.posted)


class Replay(Attendance):
    """Each transaction is one of the `played` days, drawn at random. The `known` days are on record."""

    def __init__(self, known: Bools, played: Bools, transactions: int, rng: np.random.Generator) -> None:
        self._known, self._played = known, played
        super().__init__(known.mean(axis=0), transactions, rng)

    def imagine(self, rng: np.random.Generator, days: int) -> Bools:
        return frozen(self._known[rng.permutation(len(self._known))[:days]])

    def _draw(self) -> None:
        self.coming = frozen(self._played[self._rng.integers(len(self._played), size=self._transactions)])


class Drifting(Attendance):
    """An AR(1) shift moves every worker's log-odds once a period; the platform sees only its effects."""

    _record: Bools

    def expected(self) -> Floats:
        # A record of 31 days is noisy, so it is shrunk towards the mean by its share of noise.
        mean = self.posted.mean()
        centred = self.posted - mean
        noise, spread = mean * (1 - mean) / WINDOW, centred @ centred / len(centred)
        trust = max(0.0, 1 - noise / (spread + 1e-12))
        usual = np.clip(mean + trust * centred, 0.01, 0.99)
        return _shifted(usual, _odds(self.forecast) / _odds(mean))

    def imagine(self, rng: np.random.Generator, days: int) -> Bools:
        error = np.exp(rng.normal(0, FORECAST_NOISE, (days + 1) // 2))
        error = np.concatenate([error, 1 / error])[:days, None]
        return frozen(_stratified(rng, days, len(self.posted)) < _shifted(self.expected(), error))

    def advance(self) -> None:
        self._record = np.concatenate([self._record, self.coming])[-WINDOW:]
        self.posted = self._record.sum(axis=0) / len(self._record)
        super().advance()

    def _begin(self) -> None:
        self._usual, self._record = self.posted, np.empty((0, len(self.posted)), np.bool_)
        self._shift = self._rng.normal(DRIFT_MEAN, DRIFT_DEVIATION)
        self._draw()
        while len(self._record) < WINDOW:
            self.advance()

    def _draw(self) -> None:
        step = self._rng.normal(0, DRIFT_DEVIATION * (1 - DRIFT_CORRELATION**2) ** 0.5)
        self._shift = DRIFT_MEAN + DRIFT_CORRELATION * (self._shift - DRIFT_MEAN) + step
        guess = self._shift + self._rng.normal(0, FORECAST_NOISE)
        chance, guessed = _shifted(self._usual, np.exp([[self._shift], [guess]]))
        self.forecast = float(guessed.sum()) / len(guessed)
        self.coming = frozen(self._rng.random((self._transactions, len(chance))) < chance)


def _odds(chance: float) -> float:
    return (chance + 1e-6) / (1 - chance + 1e-6)


def _shifted(chance: Floats, odds_ratio: Floats | float) -> Floats:
    """Add log(`odds_ratio`) to each logit, in a form that keeps 0 and 1 as they are."""
    raised = chance * odds_ratio
    return raised / (raised + (1 - chance))


def _stratified(rng: np.random.Generator, days: int, workers: int) -> Floats:
    """Uniform draws that cover 0 … 1 evenly for each worker, so that few days give a steady mean."""
    strata = rng.permuted(np.tile(np.arange(days), (workers, 1)), axis=1).T
    return (strata + rng.random((days, workers))) / days
