"""Named markets, as keywords of the environment."""

from collections.abc import Mapping

PRESETS: dict[str, Mapping[str, object]] = {
    "paper": {"env": "MCSHybrid-v0"},
    "drift": {"env": "MCSHybridDrift-v0"},
    "volatile": {"env": "MCSHybridVolatile-v0"},
}
