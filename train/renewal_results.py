"""Play every comparison of docs/renewal.md, and print its tables: python train/renewal_results.py

It goes on where it stopped.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import mcs_gym

ENV = "MCSHybridRenewal-v0"
EPISODES = 200
GAMMAS, TRAINING_SEEDS = (0, 0.95), range(5)
TRAINING_TASKS, TRAINING_STEPS = 10, 14_400
compare = partial(mcs_gym.compare, env=ENV, episodes=EPISODES, control="task")


def ppo(out: Path, jobs: int | None) -> object:
    """Each discount from each training seed, tested at the size that it was trained on."""
    folders = {f"gamma-{gamma}": out.with_name(f"ppo-gamma-{gamma}") for gamma in GAMMAS}
    keywords = {"control": "task", "tasks": TRAINING_TASKS, "steps": TRAINING_STEPS}
    for seed in TRAINING_SEEDS:
        for gamma, folder in zip(GAMMAS, folders.values(), strict=True):
            run = folder / f"seed-{seed}"
            mcs_gym.train(
                ENV, seed=seed, hyperparameters={"gamma": gamma}, out=run, resume=run.exists(), **keywords
            )
    return compare({"tuned": "tuned"} | folders, tasks=TRAINING_TASKS, out=out, jobs=jobs)


STUDIES: dict[str, Callable[..., object]] = {
    "policies": partial(compare, ["paper", "every:1:0.3", "tuned", "rule", "myopic", "pretrained"]),
    "large": partial(compare, ["tuned", "pretrained"], tasks=45, workers=200),
    "ppo": ppo,
    "benchmark": partial(mcs_gym.benchmark, "pretrained", presets="renewal"),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("runs/renewal"))
    parser.add_argument("--only", choices=STUDIES, help="run only this study")
    parser.add_argument("--jobs", type=int, help="processes to use; by default one per core")
    arguments = parser.parse_args()
    for name in [arguments.only] if arguments.only else STUDIES:
        if not (arguments.folder / name / "findings.json").exists():
            print(STUDIES[name](out=arguments.folder / name, jobs=arguments.jobs), flush=True)
