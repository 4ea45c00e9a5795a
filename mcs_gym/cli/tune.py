"""mcs-gym tune"""

from typing import Annotated, Any

import typer

from mcs_gym.agents.hyperparameters import hyperparameters
from mcs_gym.cli.options import Algo, Out, Overwrite, Seed, Setup, with_setup
from mcs_gym.cli.terminal import progress, say, show
from mcs_gym.common.checks import count
from mcs_gym.common.extras import require_extra
from mcs_gym.files.writing import write_csv
from mcs_gym.report.findings import Listing
from mcs_gym.runs.config import write_config
from mcs_gym.runs.folder import open_run


@with_setup()
def tune(
    setup: Setup,
    out: Out,
    trials: Annotated[int, typer.Option(help="Trials in all; raise it to go on with a search.")] = 20,
    steps: Annotated[int, typer.Option(help="Training steps in each trial.")] = 4800,
    episodes: Annotated[int, typer.Option(help="Tuning episodes that score each trial.")] = 30,
    algo: Algo = "ppo",
    seed: Seed = 0,
    overwrite: Overwrite = False,
) -> None:
    """Search the training settings with Optuna.

    Writes DIR/trials.csv, and DIR/best.toml for `mcs-gym train --config`. The same command resumes.

    Example: `mcs-gym tune --env MCSHybridDrift-v0 --trials 20 --out runs/search`
    """
    require_extra("train", "optuna")
    import joblib

    from mcs_gym.agents import tuning

    settings = setup.settings()
    defaults = hyperparameters(algo, settings.control)
    options = {"algo": algo, "steps": count("steps", steps), "episodes": count("episodes", episodes)}
    options |= {"seed": count("seed", seed, least=0), "trials": count("trials", trials)}
    open_run(out, "tune", settings, options, joblib.hash(settings.source), overwrite)
    if overwrite:
        (out / tuning.JOURNAL_FILE).unlink(missing_ok=True)

    with progress("Trials") as advance:

        def store(finished: list[dict[str, Any]]) -> None:
            best = max(finished, key=lambda trial: trial["reward"])
            chosen = {name: best.get(name, value) for name, value in defaults.items()}
            write_csv(out / "trials.csv", finished)
            write_config(
                out / "best.toml",
                settings,
                {"train": {"algo": algo, "steps": steps}, "hyperparameters": chosen},
            )
            advance(len(finished), trials)

        finished = tuning.tune(settings, algo, steps, trials, episodes, seed, out, store)
        store(finished)
    ranked = sorted(finished, key=lambda trial: -trial["reward"])
    rows = [[f"{trial[name]:.4g}" for name in ranked[0]] for trial in ranked[:10]]
    note = "Trial 0 has the defaults. The best of many scores flatters its trial, so test it with compare."
    show(Listing(f"The best of {len(finished)} trials", list(ranked[0]), rows, note))
    say(f"Next: mcs-gym train --config {out / 'best.toml'} --out DIR")
