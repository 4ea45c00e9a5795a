"""A run's folder. It remembers what it was started with, so the same run resumes and another is refused."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mcs_gym import __version__
from mcs_gym.envs.settings import Settings
from mcs_gym.files.atomic import refuse_overwrite
from mcs_gym.files.versions import read_versioned
from mcs_gym.files.writing import write_json
from mcs_gym.runs.config import write_config
from mcs_gym.runs.names import FINDINGS_FILE, PIECES, RUN_FILE, SETTINGS_FILE

FORMAT_VERSION = 1


def open_run(
    folder: Path, command: str, settings: Settings, options: Mapping[str, Any], inputs: Any, overwrite: bool
) -> None:
    """Start or resume a run. `inputs` is a digest of the markets, trips and agents that it reads."""
    stored = settings.stored()
    # Where a file lies does not matter; what it holds is in `inputs`.
    asked = {key: value for key, value in stored.items() if key not in ("threads", "trips", "market")}
    asked |= {key: value for key, value in options.items() if key != "trials"}  # A search may be lengthened.
    asked = json.loads(json.dumps({"command": command, **asked, "the content of its files": inputs}))
    if not overwrite and (folder / RUN_FILE).is_file():
        before = read_run(folder).get("asked", {})
        for key in asked | before:
            if asked.get(key) != before.get(key):
                change = "" if " " in key else f" was {before.get(key)!r}, and is now {asked.get(key)!r}"
                raise ValueError(
                    f"{folder} holds a run with other settings: {key}{change or ' has changed'}. "
                    "Choose another folder, or pass --overwrite"
                )
        if command not in ("sweep", "tune") and (folder / FINDINGS_FILE).exists():
            raise FileExistsError(
                f"{folder} already holds this run; choose another folder, or pass --overwrite"
            )
    else:
        refuse_overwrite(folder, overwrite)
        if folder.is_file():
            raise ValueError(f"{folder} is a file; --out needs a folder")
        for stale in (
            folder / FINDINGS_FILE,
            folder / "reference.csv",
            *folder.glob(f"{PIECES}/**/[0-9]*.json"),
        ):
            stale.unlink(missing_ok=True)
        write_json(
            folder / RUN_FILE, {"format_version": FORMAT_VERSION, "mcs_gym": __version__, "asked": asked}
        )
    write_config(folder / SETTINGS_FILE, settings, {command: options})


def read_run(folder: Path) -> dict[str, Any]:
    return read_versioned(folder / RUN_FILE, FORMAT_VERSION)
