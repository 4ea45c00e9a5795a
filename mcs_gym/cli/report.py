"""mcs-gym report"""

from pathlib import Path
from typing import Annotated

import typer

from mcs_gym.cli.terminal import say


def report(folder: Annotated[Path, typer.Argument(help="A finished run's folder.", metavar="DIR")]) -> None:
    """Write DIR/report.html again for a compare, sweep, reproduce or advise run.

    The page is one file and needs no network.

    Example: `mcs-gym report runs/grid`
    """
    from mcs_gym.report.page import write_report

    say(f"Report: {write_report(folder)}")
