"""mcs-gym explain"""

from collections.abc import Sequence
from typing import Annotated

import typer

from mcs_gym.cli import signing
from mcs_gym.cli.options import Setup, with_setup
from mcs_gym.cli.terminal import say, show
from mcs_gym.common.checks import suggestion
from mcs_gym.market.futures import PAPER_RATE, PAPER_RISK_LIMIT
from mcs_gym.report.findings import Listing
from mcs_gym.study.explanation import explain_day, explain_signing


@with_setup(*signing.GROUPS)
def explain(
    setup: Setup,
    market: signing.MarketFile,
    task: Annotated[str, typer.Option(help="The task whose bargain to show.", metavar="NAME")],
    worker: Annotated[
        str | None, typer.Option(help="Say why this worker was hired or not.", metavar="NAME")
    ] = None,
    overbooking: signing.Overbooking = PAPER_RATE,
    risk_limit: signing.RiskLimit = PAPER_RISK_LIMIT,
    present: signing.Present = None,
) -> None:
    """Show one task's bargain round by round, and why a worker was or was not hired.

    Example: `mcs-gym explain example --task "Air quality" --worker "Cab 23"`
    """
    loaded, contracts, outcome = signing.sign(setup, market, overbooking, risk_limit, present)
    i = _place("task", task, loaded.task_names)
    j = None if worker is None else _place("worker", worker, loaded.worker_names)
    parts = explain_signing(loaded, contracts, i, j)
    for part in [*parts, *(explain_day(contracts, outcome, i, j) if outcome else [])]:
        if isinstance(part, Listing):
            show(part)
        else:
            say(f"\n{part}")


def _place(kind: str, name: str, names: Sequence[str]) -> int:
    if name not in names:
        hint = suggestion(name, names) or f" The first are {', '.join(names[:5])}."
        raise ValueError(f"the market has no {kind} {name!r}.{hint}")
    return names.index(name)
