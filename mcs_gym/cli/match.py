"""mcs-gym match"""

from dataclasses import asdict

import typer

from mcs_gym.cli import signing
from mcs_gym.cli.options import Out, Overwrite, Setup, with_setup
from mcs_gym.cli.terminal import say, show
from mcs_gym.files.atomic import refuse_overwrite
from mcs_gym.market.futures import PAPER_RATE, PAPER_RISK_LIMIT
from mcs_gym.market.stability import audit
from mcs_gym.report.findings import Listing
from mcs_gym.study.matching import matching_tables, write_matching

MOST_ROWS = 60


@with_setup(*signing.GROUPS)
def match(
    setup: Setup,
    market: signing.MarketFile,
    out: Out,
    overbooking: signing.Overbooking = PAPER_RATE,
    risk_limit: signing.RiskLimit = PAPER_RISK_LIMIT,
    present: signing.Present = None,
    overwrite: Overwrite = False,
) -> None:
    """Sign contracts on your own market and, given who came, make the day's hires.

    Writes the contracts, each task's true risk, the audit and the hires, as CSV files and as one workbook.

    Example: `mcs-gym match example --overbooking 0.4 --out runs/match`
    """
    refuse_overwrite(out, overwrite)
    loaded, contracts, outcome = signing.sign(setup, market, overbooking, risk_limit, present)
    verdict = audit(loaded, contracts, outcome)
    tables = matching_tables(loaded, contracts, outcome, verdict)
    terms = {"market": str(market), "present": present and str(present), "overbooking": overbooking}
    write_matching(out, tables, terms | {"risk_limit": risk_limit, "rules": asdict(contracts.rules)})
    for name in [name for name in tables if name != "audit"]:
        columns, rows = tables[name]
        cells = [
            [f"{row[c]:.6g}" if isinstance(row[c], float) else str(row[c]) for c in columns]
            for row in rows[:MOST_ROWS]
        ]
        note = f"The first {MOST_ROWS} of {len(rows):,} rows." if len(rows) > MOST_ROWS else ""
        show(Listing(str(out / f"{name}.csv"), [column.replace("_", " ") for column in columns], cells, note))
    say(f"\nAudit: {verdict}")
    if not verdict.ok:
        raise typer.Exit(1)
