"""mcs-gym reproduce"""

from typing import Annotated

import typer

from mcs_gym.cli.options import Jobs, Out, Overwrite, Ray, Seed, Setup, with_setup
from mcs_gym.cli.terminal import conclude, running


@with_setup("Settings", "Trips file", "Trips", "Text", "Rules")
def reproduce(
    setup: Setup,
    out: Out,
    runs: Annotated[int, typer.Option(help="Markets to average at each point.")] = 1000,
    seed: Seed = 0,
    jobs: Jobs = None,
    ray: Ray = None,
    overwrite: Overwrite = False,
) -> None:
    """Draw the paper's Figures 2 to 6, and check each claim that it makes about them.

    Writes every panel as PNG and PDF, the numbers as CSV, claims.csv and a report.

    Example: `mcs-gym reproduce --runs 100 --reopen contract --out runs/paper`
    """
    from mcs_gym.study.paper import reproduce as study

    with running("Running", jobs, ray) as runner:
        findings = study.reproduce(setup.settings(), runs, seed, out, runner, overwrite)
    conclude(findings, out)
