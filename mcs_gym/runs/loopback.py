"""A Ray on this machine that addresses nothing but loopback.

Left alone, Ray takes the machine's outside address and may report usage. Even with reports off, its head asks
three clouds' metadata addresses where it runs, unless it finds ~/ray_bootstrap_config.yaml, and it may
report that reports are off.
"""

import logging
import os
import secrets
import site
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest import mock

from mcs_gym.common.extras import require_extra

QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_TOKEN = secrets.token_hex()  # Ray remembers a process's first token, so all its heads share one.


@contextmanager
def local_ray(cpus: int | None = None) -> Iterator[ModuleType]:
    """Run a Ray of our own, on loopback and with no dashboard, for the length of a `with` block.

    Args:
        cpus: How many cores it may use; by default all.
    """
    require_extra("ray")
    with on_loopback(), ExitStack() as stack:
        import ray

        home = os.environ.copy()
        stack.enter_context(head_home())
        stack.callback(ray.shutdown)
        # Ray would ask a metadata address about any TPU that it was left to find.
        ray.init("local", num_cpus=cpus, resources={"TPU": 0}, include_dashboard=False, **QUIET)
        # Ray's processes have their copies by now, and the caller's code needs the real home.
        os.environ.update({name: home[name] for name in ("HOME", "USERPROFILE") if name in home})
        yield ray


@contextmanager
def on_loopback() -> Iterator[None]:
    """Keep Ray on 127.0.0.1, with usage reports off, whether or not it has been imported yet."""
    from ray._private import ray_constants

    variables = {
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "none",  # Not a URL, so a report fails before any socket is opened.
        # Despite its name, this is what stops Ray from swapping loopback for the outside address.
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    }
    with (
        mock.patch.dict(os.environ, variables),
        mock.patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False),
    ):
        yield


@contextmanager
def head_home() -> Iterator[None]:
    """Give the processes started in this block a scratch home, in which a Ray head asks no cloud."""
    with tempfile.TemporaryDirectory(prefix="mcs-gym-ray-") as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}\n")
        variables = {"HOME": home, "USERPROFILE": home, "PYTHONUSERBASE": site.getuserbase()}
        with mock.patch.dict(os.environ, variables | _credentials()):
            yield


def _credentials() -> dict[str, str]:
    """Ray would look for its token in the scratch home."""
    if os.environ.keys() & {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"}:
        return {}
    own = Path.home() / ".ray" / "auth_token"
    return {"RAY_AUTH_TOKEN_PATH": str(own)} if own.is_file() else {"RAY_AUTH_TOKEN": _TOKEN}
