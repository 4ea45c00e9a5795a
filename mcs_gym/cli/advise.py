"""mcs-gym advise"""

from pathlib import Path
from typing import Annotated

import typer

from mcs_gym.cli.options import Jobs, Overwrite, Seed, Setup, with_setup
from mcs_gym.cli.terminal import conclude, running
from mcs_gym.runs.names import unused


@with_setup()
def advise(
    setup: Setup,
    out: Annotated[
        Path | None,
        typer.Option(help="The folder for the results.", metavar="DIR", show_default="a new one in runs"),
    ] = None,
    episodes: Annotated[int, typer.Option(help="Episodes that choose the rate; twice as many test it.")] = 40,
    seed: Seed = 0,
    jobs: Jobs = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the best constant rate for your trips or your market, and test it against the paper's.

    The reward's weights say what you care about, and the rate follows them.

    Example: `mcs-gym advise --trips trips.csv --attendance replay`
    """
    from mcs_gym.study import advise as study

    if not setup.keywords.keys() & {"trips", "market"}:
        raise ValueError(
            "advise needs your data: give --trips FILE or --market MARKET (try --market example)"
        )
    out = out or unused(Path("runs/advice"))
    with running("Trying rates", jobs) as runner:
        findings = study.advise(setup.settings(), episodes, seed, out, runner, overwrite)
    conclude(findings, out)
