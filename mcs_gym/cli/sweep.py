"""mcs-gym sweep"""

from typing import Annotated

import typer

from mcs_gym.cli.options import Jobs, Out, Overwrite, Policies, Ray, Seed, Setup, with_setup
from mcs_gym.cli.terminal import aside, conclude, running

_VARY = "An environment keyword, or overbooking for a constant rate, and its values. May be repeated."


@with_setup()
def sweep(
    setup: Setup,
    out: Out,
    vary: Annotated[list[str] | None, typer.Option(help=_VARY, metavar="KEY=V1,V2")] = None,
    policy: Policies = None,
    episodes: Annotated[int, typer.Option(help="Test episodes at each point.")] = 50,
    seed: Seed = 0,
    jobs: Jobs = None,
    ray: Ray = None,
    overwrite: Overwrite = False,
) -> None:
    """Play policies over a grid of settings. The same command resumes a sweep that was stopped.

    Write a range as `budget=30:50,40:60` and a reading as `rules.reopen=desired,contract`. The policy is
    paper unless one is named or overbooking varies. Writes DIR/episodes.csv, a plot and a report.

    Example: `mcs-gym sweep --vary overbooking=0,0.2,0.4 --vary workers=50,100 --out runs/grid`
    """
    from mcs_gym.study import sweep as study

    with running("Sweeping", jobs, ray) as runner:
        findings = study.sweep(
            setup.settings(), vary or [], policy or [], episodes, seed, out, runner, overwrite, aside
        )
    conclude(findings, out)
