"""The options that say how to read a user's files."""

from typing import Any

from mcs_gym.cli.pairs import pairs

# Each group of options: name → type, placeholder and help.
RECORD_GROUPS: dict[str, dict[str, tuple[Any, str, str]]] = {
    "Trips file": {"trips": (str, "FILE", "Draw workers from a trip log: CSV, TSV, gzip, Parquet or xlsx.")},
    "Trips": {
        "area": (int, "N", "Keep trips with an end in this community area."),
        "center": (str, "LAT,LON", "Keep trips with an end near this point."),
        "radius_km": (float, "KM", "How near (1.2)."),
        "start": (str, "DATE", "Keep trips from this day on, such as 2013-01-01."),
        "end": (str, "DATE", "Keep trips up to and including this day."),
        "column": (list[str], "OURS=YOURS", "Name a column, such as worker_id=Driver. May be repeated."),
        "date_order": (str, "ORDER", "day-first or month-first, for dates that could be read either way."),
    },
    "Text": {
        "encoding": (str, "NAME", "For files that are neither Unicode nor Windows-1252, such as cp1250.")
    },
    "Tables": {"decimal": (str, "MARK", "'.' or ',', for a market's numbers that could be read either way.")},
}


def record_keywords(typed: dict[str, Any]) -> dict[str, Any]:
    """The typed options, with those of this file turned into keywords. `columns.ROLE` sets one column."""
    keywords = {name: value for name, value in typed.items() if name != "column"}
    keywords |= {f"columns.{role}": header for role, header in pairs("--column", typed.get("column")).items()}
    if "center" in keywords:
        try:
            keywords["center"] = [float(part) for part in typed["center"].split(",")]
        except ValueError:
            raise ValueError(f"--center is {typed['center']!r}; it must be LAT,LON in degrees") from None
    return keywords
