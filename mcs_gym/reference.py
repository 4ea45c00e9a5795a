"""The paper's Algorithms 1 to 3 in plain Python. The code to read or copy is in market/reference.py."""

from mcs_gym.market.reference import o3m, oia3m, omom, transact

__all__ = ["o3m", "oia3m", "omom", "transact"]
