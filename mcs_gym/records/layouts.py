"""Which column of a trips file holds what."""

import re

from mcs_gym.common.checks import suggestion
from mcs_gym.files.table import Table, header_key
from mcs_gym.records.options import AREAS, REQUIRED, TripOptions

_CHICAGO = ("taxi_id", "trip_start_timestamp")
_ENDS = [(end, axis) for end in ("pickup", "dropoff") for axis in ("latitude", "longitude")]
_COMMUNITY = ("pickup_community_area", "dropoff_community_area")
# Headers in the order of REQUIRED and AREAS. The portal's and the API's differ only in case and spacing.
LAYOUTS = {
    "plain": REQUIRED + AREAS,
    "Chicago portal or API": (*_CHICAGO, *(f"{end}_centroid_{axis}" for end, axis in _ENDS), *_COMMUNITY),
    "Chicago BigQuery": (*_CHICAGO, *(f"{end}_{axis}" for end, axis in _ENDS), *_COMMUNITY),
}
_PORTAL_TIME = re.compile(r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d [AP]M")


def known_headers(options: TripOptions) -> list[str]:
    return [name for layout in LAYOUTS.values() for name in layout] + [*dict(options.columns or ()).values()]


def find_columns(table: Table, options: TripOptions) -> tuple[str, dict[str, int]]:
    """The layout's name, and the place of each column that the options need."""
    named = dict(options.columns or ())
    keys = set(map(header_key, table.header))
    layout = max(LAYOUTS, key=lambda name: len(keys & set(map(header_key, LAYOUTS[name]))))
    places, lacking = {}, {}
    for index, role in enumerate(REQUIRED + AREAS * (options.area is not None)):
        usual = [LAYOUTS[layout][index], *(headers[index] for headers in LAYOUTS.values())]
        if (place := table.find(*([named[role]] if role in named else usual))) is not None:
            places[role] = place
        elif role in named:
            raise ValueError(
                f"{table.name} has no column {named[role]!r}.{suggestion(named[role], table.header)}"
            )
        else:
            lacking[role] = usual[0]
    if lacking.keys() - AREAS:
        listed = ", ".join(name if name == role else f"{name} (our {role})" for role, name in lacking.items())
        raise ValueError(
            f"{table.name} lacks the column(s) {listed}. Its columns are {', '.join(table.header):.500}. "
            f"If one goes by another name, say so: --column {next(iter(lacking))}=HEADER, or `columns` in "
            "Python"
        )
    if lacking:
        raise ValueError(
            f"area is {options.area}, but {table.name} has no areas: it lacks "
            f"{' and '.join(lacking.values())}. Leave out area, or give center and radius_km"
        )
    if len(set(places.values())) < len(places):
        raise ValueError(f"columns gives one column of {table.name} two meanings")
    return "named columns" if named else layout, places


def portal_date_order(table: Table, time: str) -> str | None:
    """The portal's own export is month-first, even when it covers too few days to show that."""
    untouched = table.header[table.columns["time"]] == "Trip Start Timestamp" and _PORTAL_TIME.fullmatch(time)
    return "month-first" if untouched else None
