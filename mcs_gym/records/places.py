"""Places on the globe, as distances in km."""

import numpy as np

from mcs_gym.common.arrays import Floats

SENSING_RADIUS_KM = 1.2
KM_A_DEGREE = 111.195


def project(points: Floats, center: tuple[float, float]) -> Floats:
    """Latitudes and longitudes as km east and north of `center`."""
    east = ((points[:, 1] - center[1] + 180) % 360 - 180) * np.cos(np.radians(center[0]))
    return np.column_stack([east, points[:, 0] - center[0]]) * KM_A_DEGREE
