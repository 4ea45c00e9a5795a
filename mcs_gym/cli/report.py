"""mcs-gym report"""

from pathlib import Path
from typing import Annotated

import typer

import mcs_gym
from mcs_gym.cli.terminal import say


def report(folder: Annotated[Path, typer.Argument(help="A finished run's folder.", metavar="DIR")]) -> None:
    """Write a finished run's report again.

    DIR/report.html is one file, and needs no network.

    Example: mcs-gym report runs/grid
    """
    say(f"Report: {mcs_gym.write_report(folder)}")
