"""What match and explain share: their options, and the matching that these describe."""

from pathlib import Path
from typing import Annotated

import typer

from mcs_gym.cli.options import Setup
from mcs_gym.cli.terminal import aside
from mcs_gym.envs.settings import Settings
from mcs_gym.market.futures import oia3m
from mcs_gym.market.model import Market
from mcs_gym.market.results import Contracts, Outcome
from mcs_gym.market.spot import transact

GROUPS = ("Text", "Tables", "Rules")
MarketFile = Annotated[
    Path,
    typer.Argument(help="A JSON file, a workbook, a folder of three tables, or 'example'.", metavar="MARKET"),
]
Overbooking = Annotated[float, typer.Option(help="The overbooking rate; 0.3 is 30%.", metavar="RATE")]
RiskLimit = Annotated[float, typer.Option(help="The chance of falling short that a task accepts.")]
Present = Annotated[
    Path | None,
    typer.Option(help="Who came: a name a line, or the columns worker and present.", metavar="FILE"),
]


def sign(
    setup: Setup, file: Path, overbooking: float, risk_limit: float, present: Path | None
) -> tuple[Market, Contracts, Outcome | None]:
    from mcs_gym.market.presence import read_present

    settings = Settings.of(setup.keywords, market=file)
    market = Market.load(file, encoding=settings.encoding, decimal=settings.decimal)
    came = None if present is None else read_present(present, market, settings.encoding)
    if came is not None and not came.any():
        aside(f"Warning: {present} says that nobody came")
    contracts = oia3m(market, overbooking, risk_limit, settings.rules)
    return market, contracts, None if came is None else transact(market, contracts, came)
