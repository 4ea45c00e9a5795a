"""Train every learner of the results page, and compare every policy: python train/learners.py [DIR]

It takes an hour or two on two cores, and goes on where it stopped. `results_page.py` then writes the page.
"""

import itertools
import sys
from pathlib import Path

from mcs_gym.agents.training import Training
from mcs_gym.envs.settings import CONTROLS, Settings
from mcs_gym.market.baselines import BASELINES
from mcs_gym.registration import IDS
from mcs_gym.runs.names import FINDINGS_FILE
from mcs_gym.runs.runner import Runner
from mcs_gym.study.compare import compare

STEPS = {"ppo": 4800, "sac": 1920}
LONGER = {("drift", "ppo", "market"): 14_400}  # The headline learner gets the default of `train`.
SEEDS = range(5)
EPISODES = 200
LEARNERS = list(itertools.product(STEPS, CONTROLS))
POLICIES = ["paper", "tuned", "rule"]
POLICIES += [name + end for name in ("pretrained", "planner", "hindsight") for end in ("", ":task")]


def train(folder: Path, scenario: str, algo: str, control: str, seed: int) -> None:
    run = folder / scenario / f"{algo}-{control}" / f"seed-{seed}"
    if not run.exists():  # A run gets its name only when it is finished.
        unfinished = folder / "unfinished" / f"{scenario}-{algo}-{control}-{seed}"
        steps = LONGER.get((scenario, algo, control), STEPS[algo])
        Training(Settings(scenario=scenario, control=control), algo, steps, seed).run(unfinished)
        run.parent.mkdir(parents=True, exist_ok=True)
        unfinished.rename(run)


def test(folder: Path, scenario: str) -> None:
    if not (folder / scenario / "test" / FINDINGS_FILE).exists():
        agents = [str(folder / scenario / f"{algo}-{control}") for algo, control in LEARNERS]
        policies = [*POLICIES, *BASELINES, *agents]
        print(
            compare(
                Settings(scenario=scenario), policies, EPISODES, 0, folder / scenario / "test", Runner()
            ).verdict
        )


if __name__ == "__main__":
    out = Path(sys.argv[1] if sys.argv[1:] else "runs/results")
    for name in IDS:
        for learner, number in itertools.product(LEARNERS, SEEDS):
            train(out, name, *learner, number)
        test(out, name)
