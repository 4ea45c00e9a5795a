"""The options that commands share, and how they and a settings file become Settings."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, get_args, get_type_hints

import typer

from mcs_gym.cli.pairs import pairs
from mcs_gym.cli.record_options import RECORD_GROUPS, record_keywords
from mcs_gym.cli.terminal import aside
from mcs_gym.common.checks import suggestion
from mcs_gym.envs.settings import Settings
from mcs_gym.market.rules import READINGS
from mcs_gym.registration import IDS
from mcs_gym.runs.config import assign, parse_value, read_config
from mcs_gym.runs.names import SETTINGS_FILE

Out = Annotated[Path, typer.Option(help="The folder for the results.", metavar="DIR")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace results that are already there.")]
Seed = Annotated[
    int, typer.Option(help="Fixes everything random. Training, tuning and tests never share episodes.")
]
Algo = Annotated[str, typer.Option(help="ppo or sac.")]
Jobs = Annotated[int | None, typer.Option(help="Processes to use.", show_default="one a core")]
Ray = Annotated[
    str | None, typer.Option(help="Run on the Ray cluster at HOST:PORT, or 'local'.", metavar="ADDRESS")
]
POLICY_HELP = (
    "paper, fixed:RATE, tuned, rule, planner, hindsight, pretrained, a saved agent's path, or a baseline: "
    "conventional_s, conventional_f, quality_p, random_m, negotiation. End a name with :task for a rate a "
    "task."
)
Policies = Annotated[list[str] | None, typer.Option(help=f"{POLICY_HELP} May be repeated.", metavar="NAME")]

# Each group of options: name → type, placeholder and help. `_merge` turns them into keywords.
GROUPS: dict[str, dict[str, tuple[Any, str, str]]] = {
    "Settings": {
        "config": (
            Path,
            "FILE.toml",
            "Settings from a file, such as a run's settings.toml. Options outrank it.",
        ),
        "set": (
            list[str],
            "KEY=VALUE",
            "Any other keyword, such as periods=6 or budget=40:60. May be repeated.",
        ),
    },
    "Environment": {
        "env": (str, "ID", f"{', '.join(IDS.values())}. The first is the paper's market, and the default."),
        "tasks": (int, "N", "The number of tasks (30)."),
        "workers": (int, "N", "The number of workers (100)."),
        "market": (str, "MARKET", "Your own market: a JSON file, a workbook, a folder, or 'example'."),
        "attendance": (str, "KIND", "independent (the default), or replay: real days of the trips file."),
        "control": (str, "KIND", "market (one rate, the default) or task (one rate a task)."),
        "learn_risk": (bool, "", "Let the agent set the risk limit too."),
        "max_overbooking": (float, "RATE", "The highest rate (1)."),
        "quality_weight": (float, "W", "The reward's weight on quality (1)."),
        "overhead_weight": (float, "W", "The reward's charge for spot interactions (0.1)."),
        "refund_weight": (float, "W", "The reward's charge for cancelled contracts (1)."),
    },
    **RECORD_GROUPS,
    "Rules": {
        "budget": (str, "READING", "Contracts must fit at nominal (the default) or expected prices."),
        "top_up": (str, "READING", "Tasks hire on the spot on any surplus (the default), or a shortfall."),
        "risk": (str, "READING", "The risk test: markov (the paper's, the default) or exact."),
        "reopen": (str, "READING", "Shedding starts from desired (the default) or contract prices."),
    },
}
_PANELS = {"Trips file": "Trips", "Text": "Files", "Tables": "Files"}


@dataclass(frozen=True)
class Setup:
    """The keywords from the settings file and the options, and the file's tables."""

    keywords: dict[str, Any]
    tables: dict[str, dict[str, Any]]

    def settings(self) -> Settings:
        """The settings, after saying what was dropped from their trips."""
        settings = Settings.of(self.keywords)
        if settings.trips is not None:
            aside(settings.read_trips().account())
        return settings


def with_setup(*groups: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these groups of options, or all. It receives them as its argument `setup`."""
    shared = {name: (group, *spec) for group in groups or GROUPS for name, spec in GROUPS[group].items()}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        def run(context: typer.Context, **given: Any) -> None:
            chosen = {name: value for name in shared if (value := given.pop(name)) is not None}
            config = chosen.pop("config", None) or (
                given["out"] / SETTINGS_FILE if given.get("resume") else None
            )
            keywords, tables = read_config(config) if config else ({}, {})
            table = tables.get(command.__name__, {})
            _fill(context, given, table, get_type_hints(command), f"{config}, table {command.__name__}")
            command(setup=Setup(_merge(keywords, chosen), tables), **given)

        keyword = inspect.Parameter.KEYWORD_ONLY
        own = [
            p.replace(kind=keyword)
            for p in inspect.signature(command).parameters.values()
            if p.name != "setup"
        ]
        parameters = [inspect.Parameter("context", keyword, annotation=typer.Context), *own]
        for name, (group, kind, metavar, text) in shared.items():
            flag, panel = f"--{name.replace('_', '-')}", _PANELS.get(group, group)
            option = typer.Option(flag, help=text, metavar=metavar or None, rich_help_panel=panel)
            parameters.append(
                inspect.Parameter(name, keyword, default=None, annotation=Annotated[kind | None, option])
            )
        run.__name__, run.__doc__ = command.__name__, command.__doc__
        run.__dict__["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _merge(keywords: dict[str, Any], chosen: dict[str, Any]) -> dict[str, Any]:
    for key, text in pairs("--set", chosen.pop("set", None)).items():
        assign(keywords, key, parse_value(text), "--set")
    for name, value in record_keywords(chosen).items():
        assign(keywords, f"rules.{name}" if name in READINGS else name, value, "the options")
    return keywords


def _fill(
    context: typer.Context, given: dict[str, Any], table: dict[str, Any], kinds: dict[str, Any], where: str
) -> None:
    """Take from the command's table each of its options that was not typed."""
    known = given.keys() - {"out", "overwrite", "resume"}
    for name, value in table.items():
        if name not in known:
            raise ValueError(f"{where}: unknown key {name!r}.{suggestion(name, known)}")
        kind = (get_args(kinds[name]) or [kinds[name]])[0]
        if kind == list[str]:
            value = [str(each) for each in (value if isinstance(value, list) else [value])]
        elif type(value) is not kind:
            raise ValueError(f"{where}: {name} is {value!r}; it must be of type {kind.__name__}")
        if getattr(context.get_parameter_source(name), "name", "") == "DEFAULT":
            given[name] = value
