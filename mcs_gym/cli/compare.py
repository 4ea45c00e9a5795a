"""mcs-gym compare"""

from typing import Annotated

import typer

from mcs_gym.cli.options import Jobs, Out, Overwrite, Policies, Ray, Seed, Setup, with_setup
from mcs_gym.cli.terminal import conclude, running


@with_setup()
def compare(
    setup: Setup,
    out: Out,
    policy: Policies = None,
    episodes: Annotated[int, typer.Option(help="Test episodes for each policy.")] = 50,
    seed: Seed = 0,
    jobs: Jobs = None,
    ray: Ray = None,
    overwrite: Overwrite = False,
) -> None:
    """Play policies on the same test episodes, and compare them with the paper's rate.

    With no --policy it compares paper, tuned and pretrained. A folder of training runs stands for all its
    agents. Writes DIR/episodes.csv, a plot and a report.

    Example: `mcs-gym compare --env MCSHybridDrift-v0 --policy tuned --policy runs/drift --out runs/test`
    """
    from mcs_gym.study import compare as study

    settings, policies = setup.settings(), policy or ["paper", "tuned", "pretrained"]
    with running("Playing", jobs, ray) as runner:
        findings = study.compare(settings, policies, episodes, seed, out, runner, overwrite)
    conclude(findings, out)
