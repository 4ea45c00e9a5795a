import os
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # Keeps Ray on loopback.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@dataclass
class Result:
    code: int
    out: str
    err: str


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in a scratch folder. Text is split at spaces; other words are not."""
    from mcs_gym.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(line, *words, code=0):
        with pytest.raises(SystemExit) as ending:
            main([*line.split(), *map(str, words)])
        result = Result(ending.value.code, *capsys.readouterr())
        assert result.code == code, result.err
        return result

    return run
