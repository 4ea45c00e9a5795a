"""mcs-gym watch"""

from pathlib import Path
from typing import Annotated

import typer

import mcs_gym
from mcs_gym.cli.options import POLICY_HELP, Overwrite, Seed, Setup, with_setup
from mcs_gym.cli.terminal import progress, say


@with_setup()
def watch(
    setup: Setup,
    out: Annotated[Path, typer.Option(help="A recording (.gif), or a picture (.png, .pdf).", metavar="FILE")],
    policy: Annotated[str, typer.Option(help=POLICY_HELP, metavar="NAME")] = "paper",
    seed: Seed = 0,
    overwrite: Overwrite = False,
) -> None:
    """Record a test episode as a GIF, or as one picture.

    A GIF has a frame for each period. A picture shows who is away, when each task signs and what it spends.

    Example: mcs-gym watch --env MCSHybridDrift-v0 --policy pretrained
    --out episode.gif
    """
    settings = setup.settings()
    with progress("Recording") as advance:
        mcs_gym.watch(policy, settings, out=out, seed=seed, overwrite=overwrite, progress=advance)
    say(f"Recorded {settings.periods} periods: {out}")
