"""How kernels are compiled, and how one market's tasks are spread over threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, TypeVar, cast

import numba

from mcs_gym.common.checks import count

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Function], Function]:
    """Compile serially and without the GIL: Numba's own threads do not survive a fork.

    Short kernels pass `nogil=False`, because winning the GIL back costs more than they take.
    """

    def decorate(function: Function) -> Function:
        settings = {"nogil": True, "error_model": "numpy", **options}
        try:
            return cast(Function, numba.njit(cache=True, **settings)(function))
        except RuntimeError:  # No cache folder is writable.
            return cast(Function, numba.njit(**settings)(function))

    return decorate


def over_tasks(kernel: Callable[..., None], tasks: int, threads: int, *arguments: Any) -> None:
    """Call `kernel(first, last, *arguments)` on ranges that cover all tasks."""
    if count("threads", threads) == 1:
        kernel(0, tasks, *arguments)
        return
    pieces = min(tasks, 4 * threads)
    edges = [tasks * piece // pieces for piece in range(pieces + 1)]
    with ThreadPoolExecutor(threads) as pool:
        for job in [pool.submit(kernel, first, last, *arguments) for first, last in pairwise(edges)]:
            job.result()
