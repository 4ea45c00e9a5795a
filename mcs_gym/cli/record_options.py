"""The options that say how to read a user's files."""

from typing import Any

from mcs_gym.cli.pairs import pairs

# Each group of options: name → type, placeholder and help.
RECORD_GROUPS: dict[str, dict[str, tuple[Any, str, str]]] = {
    "Trips file": {
        "trips": (
            list[str],
            "SOURCE",
            "Draw workers from trips, check-ins, GPS traces or a roster: a file, folder, archive or quoted "
            "pattern. May be repeated.",
        )
    },
    "Trips": {
        "area": (int, "N", "Keep trips with an end in this community area."),
        "center": (str, "LAT,LON", "Keep records with an end near this point."),
        "radius_km": (float, "KM", "How near (1.2)."),
        "start": (str, "DATE", "Keep records from this day on, such as 2013-01-01."),
        "end": (str, "DATE", "Keep records up to and including this day."),
        "column": (
            list[str],
            "OURS=YOURS",
            "Name a column by header or position, such as worker_id=Driver or lat=3. May be repeated.",
        ),
        "date_order": (str, "ORDER", "day-first, month-first or year-first, for dates that leave it open."),
        "timezone": (
            str,
            "ZONE",
            "The workers' clock, such as America/Chicago, for Unix, UTC or offset times.",
        ),
        "day_starts": (str, "HH:MM", "When a working day begins; 04:00 keeps a late shift in one day."),
        "utc": (bool, "", "Times that name no zone are in UTC."),
        "layout": (str, "NAME", "A known layout, such as Gowalla or T-Drive, if it is not recognised."),
        "coordinate_order": (str, "ORDER", "lat-lon or lon-lat, for coordinates that no header names."),
        "status": (
            list[str],
            "WORD=MEANING",
            "What a status word means: present or absent. May be repeated.",
        ),
    },
    "Text": {
        "encoding": (str, "NAME", "For files that are neither Unicode nor Windows-1252, such as cp1250.")
    },
    "Tables": {"decimal": (str, "MARK", "'.' or ',', for a market's numbers that could be read either way.")},
}


def record_keywords(typed: dict[str, Any]) -> dict[str, Any]:
    """The typed options, with those of this file turned into keywords. `columns.ROLE` sets one column."""
    keywords = {name: value for name, value in typed.items() if name not in ("column", "status")}
    keywords |= {f"columns.{role}": header for role, header in pairs("--column", typed.get("column")).items()}
    keywords |= {f"statuses.{word}": said for word, said in pairs("--status", typed.get("status")).items()}
    if len(typed.get("trips", ())) == 1:
        keywords["trips"] = typed["trips"][0]
    if "center" in keywords:
        try:
            keywords["center"] = [float(part) for part in typed["center"].split(",")]
        except ValueError:
            raise ValueError(f"--center is {typed['center']!r}; it must be LAT,LON in degrees") from None
    return keywords
