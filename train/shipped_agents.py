"""Make the six shipped agents again, in place of those in the package: python train/shipped_agents.py"""

from mcs_gym.agents.saved import shipped_path
from mcs_gym.agents.training import Training
from mcs_gym.envs.settings import CONTROLS, Settings
from mcs_gym.registration import IDS

STEPS = 19_200
LONGER = {("drift", "task"): 115_200}  # What tells tasks apart is faint.
SEED = 100  # The results page trains on seeds 0 to 4.


def make(scenario: str, control: str) -> None:
    steps = LONGER.get((scenario, control), STEPS)
    training = Training(Settings(scenario=scenario, control=control), "ppo", steps, SEED)
    training.run().save(path := shipped_path(scenario, control), overwrite=True)
    print(f"{path.name}: {training.curve[-1]}", flush=True)


if __name__ == "__main__":
    for scenario in IDS:
        for control in CONTROLS:
            make(scenario, control)
