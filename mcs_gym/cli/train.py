"""mcs-gym train"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mcs_gym.agents.hyperparameters import DEFAULT_STEPS
from mcs_gym.cli.options import Algo, Out, Overwrite, Seed, Setup, with_setup
from mcs_gym.cli.pairs import pairs
from mcs_gym.cli.terminal import progress, say
from mcs_gym.common.extras import require_extra
from mcs_gym.files.atomic import refuse_overwrite
from mcs_gym.runs.config import parse_value, write_config
from mcs_gym.runs.names import SETTINGS_FILE

if TYPE_CHECKING:
    from mcs_gym.agents.training import Training


@with_setup()
def train(
    setup: Setup,
    out: Out,
    steps: Annotated[int, typer.Option(help="Contract periods to train on, in all.")] = DEFAULT_STEPS,
    algo: Algo = "ppo",
    seed: Seed = 0,
    hyper: Annotated[
        list[str] | None,
        typer.Option(help="A training setting, such as learning_rate=3e-4.", metavar="KEY=VALUE"),
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with the run in DIR, up to --steps.")
    ] = False,
    tensorboard: Annotated[bool, typer.Option("--tensorboard", help="Also log to DIR/tensorboard.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Train an agent to choose the overbooking rate.

    Writes DIR/agent.safetensors, the settings and a learning curve. Ctrl-C keeps the agent so far.

    Example: `mcs-gym train --env MCSHybridDrift-v0 --steps 10000 --out runs/drift`
    """
    require_extra("train", *["tensorboard"] * tensorboard)
    refuse_overwrite(out, overwrite or resume, "pass --resume or --overwrite")
    settings = setup.settings()
    from mcs_gym.agents.training import Training

    typed = {name: parse_value(text) for name, text in pairs("--hyper", hyper).items()}
    # A file's hyperparameters belong to the algorithm that it names.
    stored = (
        setup.tables.get("hyperparameters", {})
        if setup.tables.get("train", {}).get("algo", algo) == algo
        else {}
    )
    training = Training(settings, algo, steps, seed, stored | typed)
    if resume:
        training.resume(out)
        if training.done >= steps:
            return say(f"{out} already has {training.done:,} steps; raise --steps, which counts them all.")
    run_training(training, out, tensorboard)
    say(
        f"Next: mcs-gym compare --config {out / SETTINGS_FILE} --policy paper --policy tuned --policy {out} "
        "--out DIR"
    )


def run_training(training: "Training", out: Path, tensorboard: bool = False) -> None:
    """Train with a progress bar, and say where the results are."""
    from mcs_gym.agents.saved import AGENT_FILE
    from mcs_gym.report.plots import learning_curve

    options = {"algo": training.algo, "steps": training.steps, "seed": training.seed}
    write_config(
        out / SETTINGS_FILE, training.settings, {"train": options, "hyperparameters": training.chosen}
    )
    try:
        with progress(f"Training {training.algo.upper()} on {training.settings.env_id}") as advance:
            training.run(out, lambda done: advance(done, training.steps), tensorboard)
    except KeyboardInterrupt:
        say(
            f"Stopped after {training.done:,} steps. The agent so far is {out / AGENT_FILE}; --resume goes "
            "on."
        )
        raise
    finally:
        if training.curve:
            learning_curve(out / "curve.png", training.curve)
    say(
        f"Trained for {training.done:,} steps. Agent: {out / AGENT_FILE}. Learning curve: {out / 'curve.png'}"
    )
