"""The one runner: it hands pieces of work to local processes or to Ray, and stores each as it finishes."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import joblib
import numpy as np

from mcs_gym.common.arrays import Floats
from mcs_gym.common.checks import count
from mcs_gym.files.atomic import PARTIAL
from mcs_gym.files.versions import read_versioned
from mcs_gym.files.writing import write_json
from mcs_gym.runs.pieces import Numbered, Piece, Results

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Runner:
    """`jobs` local processes, by default one a core; or the Ray cluster at the address `ray`, or 'local'."""

    jobs: int | None = None
    ray: str | None = None
    progress: Callable[[int, int], object] = lambda done, total: None

    def __post_init__(self) -> None:
        if self.jobs is not None:
            count("jobs", self.jobs)

    def run(self, pieces: Sequence[Piece], store: Path) -> Iterator[Floats]:
        """Finish the pieces that `store` lacks, then read every result back in order."""
        store.mkdir(parents=True, exist_ok=True)
        for leftover in store.glob(f"{PARTIAL}*"):
            leftover.unlink()
        waiting = [(number, piece) for number, piece in enumerate(pieces) if _stored(store, number) is None]
        self.progress(len(pieces) - len(waiting), len(pieces))
        if waiting:
            with closing(self._execute(waiting)) as results:
                for done, (number, result) in enumerate(results, len(pieces) - len(waiting) + 1):
                    write_json(
                        _path(store, number), {"format_version": FORMAT_VERSION, "rows": result.tolist()}
                    )
                    self.progress(done, len(pieces))
        return (np.array(_stored(store, number)) for number in range(len(pieces)))

    def _execute(self, waiting: Sequence[Numbered]) -> Results:
        if self.ray is not None:
            from mcs_gym.runs.cluster import on_ray

            return on_ray(waiting, self.ray, self.jobs)
        # Starting processes takes longer than a few pieces do.
        return _on_processes(waiting, self.jobs or min(joblib.cpu_count(), 1 + len(waiting) // 5))


def _on_processes(waiting: Iterable[Numbered], jobs: int) -> Results:
    pool = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    results = pool(joblib.delayed(_work)(number, piece, os.getpid()) for number, piece in waiting)
    try:
        for result in results:  # noqa: UP028  `yield from` would close it before the filter below is set.
            yield result
    finally:
        with warnings.catch_warnings(action="ignore"):  # After an error, joblib warns of the work it drops.
            results.close()


def _work(number: int, piece: Piece, parent: int) -> tuple[int, Floats]:
    if os.getppid() == parent:
        _die_with(parent)
    return number, piece()


@cache
def _die_with(parent: int) -> None:
    """A killed parent cannot stop its workers, so they watch for it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _path(store: Path, number: int) -> Path:
    return store / f"{number:06}.json"


def _stored(store: Path, number: int) -> list | None:
    """A piece's rows; None if it has to be run, which mends a damaged one too."""
    try:
        return read_versioned(_path(store, number), FORMAT_VERSION).get("rows")
    except (FileNotFoundError, ValueError):
        return None
