"""The paper's mechanism and its five rivals, on the same markets and days.

python baselines/six_mechanisms.py [EPISODES]
"""

import sys

import mcs_gym

MECHANISMS = ["hybrid", "conventional_s", "conventional_f", "quality_p", "random_m", "negotiation"]

print(mcs_gym.compare(MECHANISMS, episodes=int(sys.argv[1]) if sys.argv[1:] else 50))
