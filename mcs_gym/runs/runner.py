"""The one runner: it hands pieces of work to local processes or to Ray, and stores each as it finishes."""

from collections.abc import Callable, Collection, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mcs_gym.common import limits
from mcs_gym.common.checks import count
from mcs_gym.common.threads import usable_cores
from mcs_gym.files.atomic import PARTIAL
from mcs_gym.files.versions import read_versioned
from mcs_gym.files.writing import write_json
from mcs_gym.runs.pieces import CannotTravel, Finished, Numbered, Piece, Tables, packed

FORMAT_VERSION = 1
PIECES_WORTH_A_PROCESS = 5  # Starting one takes longer than a few pieces do.
Progress = Callable[[int, int], object]


@dataclass(frozen=True)
class Runner:
    """`jobs` local processes, or with None one per core; or the Ray cluster at `ray`, or 'local'."""

    jobs: int | None = 1
    ray: str | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.jobs not in (None, -1):
            limits.at_most("jobs", count("jobs", self.jobs), limits.MAX_THREADS, "Use one per core")

    def run(
        self, pieces: Sequence[Piece], store: Path | None, needs: Collection[str] = ("rows",)
    ) -> list[Tables]:
        """Every piece's result, in order. Those that `store` holds with all of `needs` are kept."""
        results = _stored(store, len(pieces), needs) if store else {}
        waiting = [(number, piece) for number, piece in enumerate(pieces) if number not in results]
        self._tell(len(results), len(pieces))
        if waiting:
            with closing(self._execute(waiting)) as finished:
                for number, tables in finished:
                    if store:
                        plain = {name: table.tolist() for name, table in tables.items()}
                        write_json(_path(store, number), {"format_version": FORMAT_VERSION} | plain)
                    results[number] = tables
                    self._tell(len(results), len(pieces))
        return [results[number] for number in range(len(pieces))]

    def _tell(self, done: int, total: int) -> None:
        if self.progress:
            self.progress(done, total)

    def _execute(self, waiting: Sequence[Numbered]) -> Finished:
        asked = None if self.jobs == -1 else self.jobs
        if self.ray is not None:
            from mcs_gym.runs.cluster import on_ray

            return on_ray(packed(waiting), self.ray, asked)
        jobs = asked or min(usable_cores(), 1 + len(waiting) // PIECES_WORTH_A_PROCESS)
        if jobs > 1:
            from mcs_gym.runs.processes import on_processes

            try:
                return on_processes(packed(waiting), jobs)
            except CannotTravel:
                if asked:
                    raise
        return ((number, piece.run()) for number, piece in waiting)


def _path(store: Path, number: int) -> Path:
    return store / f"{number:06}.json"


def _stored(store: Path, pieces: int, needs: Collection[str]) -> dict[int, Tables]:
    """The finished pieces. One that is damaged is left out, and so is run again."""
    store.mkdir(parents=True, exist_ok=True)
    for leftover in store.glob(f"{PARTIAL}*"):
        leftover.unlink()
    found = {}
    for number in range(pieces):
        try:
            content = read_versioned(_path(store, number), FORMAT_VERSION)
            found[number] = {name: np.array(content[name], float) for name in needs}
        except (FileNotFoundError, KeyError, TypeError, ValueError):
            continue
    return found
