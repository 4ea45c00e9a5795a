"""The findings and pictures of docs/paper.md: the paper's claims, under each reading of it.

python baselines/paper_page.py [RUNS]
"""

import re
import sys
from collections import Counter
from pathlib import Path

import mcs_gym

DOCS = Path(__file__).parents[1] / "docs"
DEFAULT = "the default"
OTHER_READINGS = {"budget": "expected", "top_up": "shortfall", "risk": "exact", "reopen": "contract"}
VERDICTS = {"holds": "holds", "does not hold": "fails", "undecided": "is undecided"}

Claim = dict[str, str]
Readings = dict[str, list[Claim]]


def departures(readings: Readings, verdict: str) -> list[str]:
    """A paragraph for each claim with this verdict under the default reading."""
    return [
        f"- **{claim['claim']}** (Figure {claim['figure']}). {claim['numbers']} {elsewhere(readings, place)}"
        for place, claim in enumerate(readings[DEFAULT])
        if claim["verdict"] == verdict
    ] or ["None."]


def elsewhere(readings: Readings, place: int) -> str:
    """The other readings that change the verdict on one claim."""
    changes = []
    for verdict, words in VERDICTS.items():
        names = [name for name, claims in readings.items() if claims[place]["verdict"] == verdict]
        if names and DEFAULT not in names:
            changes.append(f"{words} under {' or '.join(names)}")
    return f"It {', and '.join(changes)}." if changes else "No other reading changes the verdict."


def tallies(readings: Readings) -> list[str]:
    lines = ["| reading | hold | do not hold | undecided |", "|---|---|---|---|"]
    for name, claims in readings.items():
        tally = Counter(claim["verdict"] for claim in claims)
        lines.append(f"| {name} | {' | '.join(str(tally[verdict]) for verdict in VERDICTS)} |")
    return lines


def held(claims: list[Claim]) -> list[str]:
    rows = [f"| {c['figure']} | {c['claim']} | {c['numbers']} |" for c in claims if c["verdict"] == "holds"]
    return ["| figure | claim | what we found |", "|---|---|---|", *rows]


def filled(page: str, readings: Readings) -> str:
    """The page, with new text between each <!-- name --> and the next <!-- end -->."""
    parts = {
        "failed": departures(readings, "does not hold"),
        "undecided": departures(readings, "undecided"),
        "readings": tallies(readings),
        "held": held(readings[DEFAULT]),
    }
    return re.sub(
        r"<!-- (\w+) -->\n.*?<!-- end -->",
        lambda found: "\n".join([f"<!-- {found[1]} -->", "", *parts[found[1]], "", "<!-- end -->"]),
        page,
        flags=re.DOTALL,
    )


def main(runs: int, docs: Path = DOCS) -> None:
    result = mcs_gym.reproduce(runs=runs)
    readings = {DEFAULT: result.claims.to_dicts()}
    for name, value in OTHER_READINGS.items():
        other = mcs_gym.reproduce(runs=max(runs // 10, 1), rules={name: value})
        readings[f'`{name}="{value}"`'] = other.claims.to_dicts()
    for figure in range(2, 7):
        result.plot(figure, docs / "pictures" / f"fig{figure}.png")
    page = docs / "paper.md"
    page.write_text(filled(page.read_text("utf-8"), readings), "utf-8")
    print(result.verdict)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
