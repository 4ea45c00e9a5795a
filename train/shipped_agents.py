"""Make the bandits' six `pretrained` agents again, in the package: python train/shipped_agents.py"""

from pathlib import Path

import mcs_gym

SHIPPED = Path(mcs_gym.__file__).with_name("agents") / "shipped"
STEPS = 19_200
LONGER = {("drift", "task"): 115_200}  # What tells tasks apart is faint.
SEED = 100  # The results page trains on seeds 0 to 4.

if __name__ == "__main__":
    for scenario in ("paper", "drift", "volatile"):
        for control in ("market", "task"):
            steps = LONGER.get((scenario, control), STEPS)
            agent = mcs_gym.train(scenario, control=control, steps=steps, seed=SEED)
            agent.save(path := SHIPPED / f"{scenario}-{control}.safetensors", overwrite=True)
            print(path.name, flush=True)
