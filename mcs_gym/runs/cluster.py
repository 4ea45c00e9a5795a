"""Pieces on Ray, which schedules them and runs them again when a node is lost."""

import socket
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from itertools import islice
from typing import Any
from urllib.parse import SplitResult, urlsplit

from mcs_gym import __version__
from mcs_gym.common.extras import require_extra
from mcs_gym.runs.loopback import QUIET, local_ray, on_loopback
from mcs_gym.runs.pieces import Finished, Numbered, Piece, Tables

CONNECT_SECONDS = 15
RETRIES = 10
LOOPBACK = ("localhost", "127.0.0.1", "::1")


def on_ray(waiting: Iterable[Numbered], address: str, jobs: int | None) -> Finished:
    """Packed pieces' results. `jobs` limits the pieces in flight; a session that is already open is used."""
    require_extra("ray")
    with _session(address, jobs) as ray:
        yield from _results(ray, waiting, jobs)


@contextmanager
def _session(address: str, jobs: int | None) -> Iterator[Any]:
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield sys.modules["ray"]
    elif address == "local":
        with local_ray(jobs) as ray:
            yield ray
    else:
        with on_loopback() if _parts(address).hostname in LOOPBACK else nullcontext():
            import ray

            _connect(ray, address)
            try:
                yield ray
            finally:
                ray.shutdown()


def _results(ray: Any, waiting: Iterable[Numbered], jobs: int | None) -> Finished:
    work: Any = ray.remote(max_retries=RETRIES)(_work)
    pieces, flying = iter(waiting), list[Any]()
    try:
        while True:
            room = max((jobs or 2 * int(ray.cluster_resources().get("CPU", 1))) - len(flying), 0)
            flying += [work.remote(number, piece, __version__) for number, piece in islice(pieces, room)]
            if not flying:
                return
            ready, flying = ray.wait(flying, timeout=1)
            yield from ray.get(ready)
    except ray.exceptions.RayTaskError as error:
        raise error.cause from None
    except ray.exceptions.RayError as error:
        raise ConnectionError(f"Ray gave up: {error!s:.300}. Run the same command to resume") from None


def _work(number: int, piece: Piece, version: str) -> tuple[int, Tables]:
    if version != __version__:
        raise ValueError(f"a Ray node has mcs-gym {__version__} and this machine {version}; install the same")
    return number, piece.unpacked().run()


def _parts(address: str) -> SplitResult:
    return urlsplit(address if "://" in address else f"//{address}")


def _connect(ray: Any, address: str) -> None:
    # Left alone, Ray keeps trying a dead address for minutes.
    problems: list[object] = []

    def attempt() -> None:
        try:
            if address != "auto":
                parts = _parts(address)
                if not (parts.hostname and parts.port):
                    raise ValueError("the address must be HOST:PORT, auto or local")
                socket.create_connection((parts.hostname, parts.port), timeout=5).close()
            ray.init(address, **QUIET)
        except Exception as error:
            problems.append(error)

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(CONNECT_SECONDS)
    if problems or thread.is_alive():
        cause = problems[0] if problems else f"no answer in {CONNECT_SECONDS} s"
        raise ConnectionError(
            f"cannot reach a Ray cluster at {address} ({cause}); start one with `ray start --head`, "
            "or pass --ray local"
        )
