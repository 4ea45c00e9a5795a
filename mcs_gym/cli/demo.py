"""mcs-gym demo"""

from pathlib import Path
from typing import Annotated

import typer

from mcs_gym.cli.options import Overwrite, Seed
from mcs_gym.cli.terminal import running, say, show
from mcs_gym.cli.train import run_training
from mcs_gym.common.checks import count
from mcs_gym.common.extras import require_extra
from mcs_gym.envs.settings import Settings
from mcs_gym.files.atomic import refuse_overwrite
from mcs_gym.runs.names import unused

# Each scenario, its share of the training steps, and what to expect of it.
PARTS = {
    "paper": (
        0.25,
        "On the paper's market nothing changes between periods, so a tie with tuned is the right result.",
    ),
    "drift": (0.75, "Under drift the best rate moves with the forecast, so an agent can gain."),
}


def demo(
    out: Annotated[
        Path | None,
        typer.Option(help="The folder for the results.", metavar="DIR", show_default="a new one in runs"),
    ] = None,
    steps: Annotated[int, typer.Option(help="Training steps, for both markets together.")] = 5760,
    episodes: Annotated[int, typer.Option(help="Test episodes for each policy.")] = 30,
    seed: Seed = 0,
    overwrite: Overwrite = False,
) -> None:
    """Train an agent on the paper's market and one under drift, and compare each with constant rates.

    Example: `mcs-gym demo`
    """
    require_extra("train")
    from mcs_gym.agents.training import Training
    from mcs_gym.study.compare import PLOT_FILE, compare

    out = out or unused(Path("runs/demo"))
    refuse_overwrite(out, overwrite)
    count("episodes", episodes)
    for scenario, (share, expectation) in PARTS.items():
        settings, agent, test = Settings(scenario=scenario), out / scenario / "agent", out / scenario / "test"
        say(f"\n{settings.env_id}", "bold")
        run_training(Training(settings, "ppo", max(int(share * count("steps", steps)), 1), seed), agent)
        with running("Finding the best constant rate, then comparing") as runner:
            findings = compare(
                settings, ["paper", "tuned", str(agent)], episodes, seed, test, runner, overwrite
            )
        for listing in findings.listings[:2]:
            show(listing)
        say(f"\n{findings.verdict}", "bold")
        say(f"{' '.join(findings.notes)} {expectation}\nPlot: {test / PLOT_FILE}")
