"""Settings files: the environment's keywords at the top, then a table for each command."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from mcs_gym.common.checks import suggestion
from mcs_gym.envs.settings import KEYWORDS, Settings
from mcs_gym.files.atomic import write_text
from mcs_gym.files.decoding import read_text
from mcs_gym.files.reading import file_kind
from mcs_gym.files.versions import check_version

FORMAT_VERSION = 1
TABLES = ("train", "tune", "compare", "sweep", "advise", "reproduce", "watch", "hyperparameters")
# A reward function cannot be written down, and each command chooses its own days.
KEYS = ("env", *(name for name in KEYWORDS if name not in ("scenario", "reward", "split")))


def read_config(path: Path) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """The environment's keywords, and the tables. Paths in the file start from the file's own folder."""
    file_kind(path)
    try:
        content = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None
    check_version(path, content.pop("format_version", FORMAT_VERSION), FORMAT_VERSION)
    tables = {name: content.pop(name) for name in TABLES if isinstance(content.get(name), dict)}
    for key in content:
        check_key(key, str(path))
    for key in ("market", "trips"):
        if isinstance(content.get(key), str) and (
            content[key] != "example" or (path.parent / "example").exists()
        ):
            content[key] = str(path.parent / Path(content[key]).expanduser())
    return content, tables


def check_key(key: str, where: str) -> None:
    if key not in KEYS:
        hint = suggestion(key, KEYS + TABLES) or " docs/environment.md lists the keywords."
        raise ValueError(f"{where}: unknown key {key!r}.{hint}")


def write_config(path: Path, settings: Settings, tables: Mapping[str, Mapping[str, Any]]) -> None:
    """Write the file that repeats a run."""
    write_text(path, tomli_w.dumps({"format_version": FORMAT_VERSION} | settings.stored() | dict(tables)))


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML, a range LOW:HIGH, or else plain text."""
    if re.fullmatch(r"[-\d.eE]+:[-\d.eE]+", text):
        return [parse_value(end) for end in text.split(":")]
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(f"value = {text.lower() if text in ('True', 'False') else text}")["value"]
    with suppress(ValueError):
        return float(text)  # TOML refuses .5
    return text


def assign(keywords: dict[str, Any], key: str, value: Any, where: str) -> None:
    """Set a keyword. `rules.reopen` and `columns.time` set one entry of a table."""
    outer, dot, inner = key.partition(".")
    check_key(outer, where)
    before = keywords.get(outer)
    keywords[outer] = (before if isinstance(before, dict) else {}) | {inner: value} if dot else value
