"""Which column holds what: as the user says, by a known layout, by common names, or by content."""

import re
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from mcs_gym.common.checks import suggestion
from mcs_gym.files.table import column_name, header_key
from mcs_gym.records import names
from mcs_gym.records.content import WHEN, Kind, numbers_in
from mcs_gym.records.coordinates import PLACINGS, longitude_first, sample_pairs
from mcs_gym.records.layouts import LAYOUTS, Layout, layout_named
from mcs_gym.records.options import AREAS, FROM_FILE, FROM_FOLDER, REQUIRED, TripOptions
from mcs_gym.records.sample import Sample
from mcs_gym.records.statuses import Says, is_absence, meaning, word_of

BY_NAMES, BY_CONTENT, GRID = "common column names", "columns told by content", "grid"
_PORTAL_TIME = re.compile(r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d [AP]M")
_PLACE_ROLES = [role for roles in PLACINGS for role in roles]
_ID_KINDS = (Kind.WHOLE, Kind.TEXT, Kind.UNIX, Kind.EMPTY)
# What a column must hold for a common name to be believed.
_HOLDS = {
    "clock": (Kind.CLOCK,),
    "utc_offset": (Kind.WHOLE, Kind.EMPTY),
    "path": (Kind.PATH,),
    **dict.fromkeys(("point", "pickup_point", "dropoff_point"), (Kind.POINT,)),
}


class Unrecognised(ValueError):
    """A table lacks a column that records need."""


@dataclass
class Plan:
    """How to read one table.

    Attributes:
        sample: The top of the table.
        layout: The known layout that it follows, if any.
        label: The layout's name, or how the columns were found.
        places: The place of each of our columns. With no `worker_id`, the file's path names the worker.
        across: In a grid, the label of each column of marks. They are days if `places` has no `time`.
        placing: The columns that give a record's place or ends.
        lon_first: Whether a cell that holds both coordinates has the longitude first.
        says: What the `status` column is about.
        date_order: The order of dates, if the layout fixes it.
        utc: Whether times that name no zone are in UTC.
    """

    sample: Sample
    layout: Layout | None
    label: str
    places: dict[str, int]
    across: dict[int, str] = field(default_factory=dict)
    placing: tuple[str, ...] = ()
    lon_first: bool = False
    says: Says = Says.PRESENCE
    date_order: str | None = None
    utc: bool = False

    @property
    def shape(self) -> str:
        return PLACINGS.get(self.placing, "roster")

    @property
    def worker_in_path(self) -> bool:
        return "worker_id" not in self.places and not (self.across and "time" in self.places)

    def columns(self) -> dict[str, str]:
        """Each of our columns, as the table calls it."""
        header = self.sample.header if self.sample.named else [""] * len(self.sample.header)
        found = {role: header[place].strip() or f"column {place + 1}" for role, place in self.places.items()}
        if self.across:
            found["worker_id" if "time" in found else "time"] = "the header row"
            found["status"] = "the cells of the grid"
        return found


def recognise(sample: Sample, options: TripOptions, one_of_many: bool) -> Plan:
    """The plan for a table. Among many tables, one with no worker may be one worker's own."""
    return _Recogniser(sample, options, one_of_many).plan


class _Recogniser:
    def __init__(self, sample: Sample, options: TripOptions, one_of_many: bool) -> None:
        self._sample, self._options, self._one_of_many = sample, options, one_of_many
        self._name, self._given = sample.table.name, dict(options.columns or ())
        self._places: dict[str, int] = {}
        self._guessed: list[str] = []
        self._take_given()
        layout = layout_named(options.layout) if options.layout else self._known_layout()
        self.plan = Plan(sample, layout, layout.name if layout else BY_NAMES, self._places)
        if layout:
            self._take_layout(layout)
        if sample.dated and "time" not in self._places:
            self.plan.label, self.plan.across = GRID, sample.dated
        else:
            self._find_time()
            self._find_places()
        self._find_worker()
        self._find_status()
        self._find_areas()
        self._settle_order()
        if not layout and not self.plan.across and (self._guessed or not sample.named):
            self.plan.label = BY_CONTENT
        if self._given:
            self.plan.label = "named columns"

    def _take_given(self) -> None:
        table = self._sample.table
        for role, column in self._given.items():
            if column in ("", FROM_FILE, FROM_FOLDER):
                continue
            place = table.find(column) if isinstance(column, str) and self._sample.named else None
            if place is None and str(column).isdecimal():
                if not 1 <= int(column) <= len(table.header):
                    raise Unrecognised(
                        f"{self._name} has no column {column}; its positions run from 1 to "
                        f"{len(table.header)}"
                    )
                place = int(column) - 1
            if place is None:
                raise Unrecognised(
                    f"{self._name} has no column {column!r}.{suggestion(column, table.header)}"
                )
            if place in self._places.values():
                raise ValueError(f"columns gives one column of {self._name} two meanings")
            self._places[role] = place

    def _known_layout(self) -> Layout | None:
        sample = self._sample
        if sample.named:
            whole = [layout for layout in LAYOUTS if layout.headers and not self._lacking(layout)]
            return whole[0] if whole else None
        return next((layout for layout in LAYOUTS if _matches(layout, sample.rows[:20])), None)

    def _lacking(self, layout: Layout) -> dict[str, str]:
        return {
            role: header
            for role, header in layout.headers.items()
            if role not in (*AREAS, *self._places) and header_key(header) not in self._sample.keys
        }

    def _take_layout(self, layout: Layout) -> None:
        if self._lacking(layout):
            raise self._lacks(*self._lacking(layout))
        if len(layout.cells) > len(self._sample.header):
            raise Unrecognised(
                f"{self._name}, row {self._sample.start + 1}: it has {len(self._sample.header)} cell(s), and "
                f"the layout {layout.name} has {len(layout.cells)}"
            )
        listed = {role: place for place, (role, _) in enumerate(layout.cells) if role}
        for role, header in layout.headers.items():
            if role not in (*AREAS, *self._given) and (place := self._sample.table.find(header)) is not None:
                listed[role] = place
        for role, place in listed.items():
            if role not in self._given and place not in self._places.values():
                self._places[role] = place

    def _free(self, *kinds: Kind) -> list[int]:
        """The columns of these kinds, or of any, that have no meaning yet."""
        taken = {*self._places.values(), *self.plan.across}
        return [
            place
            for place, kind in enumerate(self._sample.kinds)
            if place not in taken and (not kinds or kind in kinds)
        ]

    def _by_name(self, role: str, among: Collection[int] | None = None) -> bool:
        """Give the role to the free column with the likeliest name. Returns whether it has a column."""
        if role not in self._places and role not in self._given and self._sample.named:
            keys = self._sample.keys
            free = self._free(*_HOLDS.get(role, ())) if among is None else among
            ranked = [(names.ranks(keys[at])[role], at) for at in free if role in names.ranks(keys[at])]
            if ranked:
                self._sample.table.find(keys[min(ranked)[1]])  # Refuses a name that stands twice.
                self._places[role] = min(ranked)[1]
        return role in self._places

    def _guess(self, role: str, places: list[int]) -> bool:
        if places and role not in self._places and role not in self._given:
            self._places[role] = places[0]
            self._guessed.append(role)
        return role in self._places

    def _find_time(self) -> None:
        sample = self._sample
        unix = sorted(self._free(Kind.UNIX), key=lambda at: -len(set(sample.cells(at))))
        written = self._free(Kind.TIME) + self._free(Kind.DATE)
        if not (
            self._by_name("time", self._free(*WHEN))
            or self._by_name("time", self._free(Kind.WHOLE, Kind.NUMBER, Kind.EMPTY) if not written else [])
            or self._guess("time", written + unix)
            or self._by_name("time", self._free(Kind.TEXT, Kind.DEGREES))
        ):
            raise self._lacks("time")
        time = self._places["time"]
        if "time" in self._guessed and sample.named and written + unix != [time]:
            self._doubt("time", "the time")
        if sample.kinds[time] is not Kind.UNIX and not self._by_name("clock"):
            beside = [at for at in self._free(Kind.CLOCK) if abs(at - time) == 1]
            self._guess("clock", beside if not sample.named else [])
        self._by_name("utc_offset")
        first = sample.cells(time)[:1]
        if sample.header[time] == "Trip Start Timestamp" and first and _PORTAL_TIME.fullmatch(first[0]):
            self.plan.date_order = "month-first"  # An untouched export of Chicago's portal.
        says_utc = any(
            re.search("utc|gmt", sample.keys[self._places.get(r, time)]) for r in ("time", "clock")
        )
        self.plan.utc = says_utc or bool(self.plan.layout and self.plan.layout.utc)

    def _find_places(self) -> None:
        places = self._places
        begun = [roles for roles in PLACINGS if any(role in places for role in roles)]
        for roles in begun or PLACINGS:
            for role in roles:
                self._by_name(role)
            if all(role in places for role in roles):
                self.plan.placing = roles
                break
        found = [role for role in _PLACE_ROLES if role in places]
        for one_end in (REQUIRED[2:4], ("pickup_point",)):
            if tuple(found) == one_end and not self._degrees():
                self.plan.placing = tuple(role.removeprefix("pickup_") for role in one_end)
                places.update({role.removeprefix("pickup_"): places[role] for role in one_end})
        if found and not self.plan.placing:
            roles = next(roles for roles in PLACINGS if found[0] in roles)
            raise self._lacks(*(role for role in roles if role not in places))
        if not found and not self.plan.layout and not set(_PLACE_ROLES) & set(self._given):
            self._guess_places()
        for role in set(_PLACE_ROLES) - set(self.plan.placing):
            places.pop(role, None)

    def _degrees(self) -> list[int]:
        """Free columns that could be coordinates: finely measured, and beside another such column."""
        sample = self._sample
        fine = [
            at
            for at in self._free(Kind.DEGREES)
            if np.mean([bool(re.search(r"[.,]\d{3}", cell)) for cell in sample.cells(at)]) > 0.5
            or not sample.named
        ]
        if sample.named:  # Hours and pay have decimals too, but do not stay within a degree.
            values = {at: np.array(numbers_in(sample.cells(at)) or [0]) for at in fine}
            fine = [at for at in fine if np.median(np.abs(np.diff(values[at], append=0))) < 0.3]
        elif len(fine) > 2:
            digits = {at: np.median([len(re.split("[.,]", c)[-1]) for c in sample.cells(at)]) for at in fine}
            fine = [at for at in fine if digits[at] >= min(4, max(digits.values()))]
        return [at for at in fine if at - 1 in fine or at + 1 in fine]

    def _guess_places(self) -> None:
        degrees = self._degrees()
        if len(degrees) >= 4:  # Two ends of a trip lie near each other; speed and heading do not.
            middles = [np.median(numbers_in(self._sample.cells(at)) or [0]) for at in degrees[:4]]
            degrees = degrees[: 4 if np.allclose(middles[:2], middles[2:], atol=2) else 2]
        for roles in PLACINGS:
            columns = self._free(*_HOLDS[roles[0]]) if roles[0] in _HOLDS else degrees
            if len(columns) >= len(roles):
                self.plan.placing = roles
                for role, place in zip(roles, columns, strict=False):
                    self._guess(role, [place])
                return

    def _settle_order(self) -> None:
        """Settle which number is the latitude, where neither a header nor the user has said it."""
        roles, layout, sample = self.plan.placing, self.plan.layout, self._sample
        if not roles:
            return
        in_one_cell = roles[0] in _HOLDS
        if not in_one_cell and (roles[0] in self._given or (sample.named and roles[0] not in self._guessed)):
            return
        columns = sorted(self._places[role] for role in roles[: 1 if in_one_cell else 2])
        cells = [sample.cells(place) for place in columns]
        if (
            layout
            and layout.cells
            and not self._options.layout
            and layout.delimiter != sample.table.delimiter
        ):
            layout = layout if layout.home else None
        if in_one_cell:
            key = sample.keys[columns[0]]
            standard = any(re.match(r"[A-Za-z\[]", cell) for cell in cells[0][:5])  # WKT and GeoJSON.
            usual = layout.lon_first if layout else standard
            if (said := re.search("(lat)(itude)?(lon|lng)|(lon|lng).*lat", key)) and not layout:
                usual, layout = not said[1], Layout(key)
        else:
            usual = self._places[roles[0]] != columns[0]
        lon_first = longitude_first(sample_pairs(cells), usual, layout, self._options, self._name)
        self.plan.lon_first = lon_first and in_one_cell
        if not in_one_cell and lon_first != usual:
            for lat, lon in zip(roles[::2], roles[1::2], strict=True):
                self._places[lat], self._places[lon] = self._places[lon], self._places[lat]

    def _find_worker(self) -> None:
        sample, plan = self._sample, self.plan
        if self._given.get("worker_id") in (FROM_FILE, FROM_FOLDER):
            return
        if self._by_name("worker_id"):
            cells = sample.cells(self._places["worker_id"])
            is_vague = "worker_id" not in self._given and sample.keys[self._places["worker_id"]] == "id"
            if is_vague and not plan.across and len(set(cells)) == len(cells) > 20:
                self._doubt("worker_id", "the worker, though it never repeats in the first rows")
            return
        if (plan.layout and plan.layout.cells) or self._is_grid_of_workers():
            return
        ids = [at for at in self._free(*_ID_KINDS) if sample.cells(at) and not self._holds_statuses(at)]
        if plan.across:
            ids = [at for at in ids if at < min(plan.across)] or ids
        ids = [at for at in ids if not _counts_rows(sample.cells(at))] or ids
        if self._one_of_many and plan.shape != "trips" and not plan.across:
            # Beside the time and place of one worker's own file stand speeds and flags, not ids.
            first = min(self._places.values())
            ids = [at for at in ids if at < first or sample.kinds[at] is Kind.TEXT]
            if not ids or (sample.named and len(ids) > 1):
                return
        if sample.named and not plan.across and (len(ids) != 1 or self._nearest_layout()):
            raise self._lacks("worker_id")
        repeating = [at for at in ids if len(set(sample.cells(at))) < len(sample.cells(at))]
        if not self._guess("worker_id", ids if plan.across else repeating or ids):
            raise self._lacks("worker_id")
        if len(ids) > 1 or (sample.named and not plan.across):
            self._doubt("worker_id", "the worker")

    def _is_grid_of_workers(self) -> bool:
        """Whether each row is a day, and the other columns are workers. If so, the plan is made one."""
        sample, plan = self._sample, self.plan
        if plan.across or plan.placing or not sample.named:
            return False
        free = [at for at in self._free() if sample.keys[at] and not names.ranks(sample.keys[at])]
        marked = [at for at in free if self._holds_statuses(at, loosely=True)]
        days = sample.cells(self._places["time"])
        if len(marked) < max(2, len(free) - 2) or len(set(days)) < len(days):
            return False
        # A column with a word that we do not know is a worker too, and its word is an error.
        words = [at for at in free if at > min(marked) or at in marked]
        plan.label, plan.across = GRID, {at: sample.header[at] for at in words}
        return True

    def _holds_statuses(self, place: int, loosely: bool = False) -> bool:
        cells = self._sample.cells(place)
        says = Says.PRESENCE if loosely else Says.ROSTER
        known = sum(meaning(word_of(cell), says) is not None for cell in cells)
        return known >= 0.8 * len(cells) and (loosely or self._sample.kinds[place] is Kind.TEXT)

    def _find_status(self) -> None:
        plan, sample, places = self.plan, self._sample, self._places
        if plan.across or "" in (self._given.get("status"), self._given.get("absent")):
            return
        is_roster = plan.shape == "roster"
        if "absent" in places or (not self._by_name("status") and self._by_name("absent")):
            places["status"], plan.says = places.pop("absent"), Says.ABSENCE
            return
        if "status" not in places:
            worded = [at for at in self._free(Kind.TEXT) if self._holds_statuses(at)]
            worded = [at for at in worded if is_roster or any(map(is_absence, sample.cells(at)))]
            hours = [at for at, key in enumerate(sample.keys) if is_roster and names.HOURS.fullmatch(key)]
            hours = [at for at in hours if at != places["time"]]
            if not worded + hours:
                return
            places["status"] = (worded + hours)[0]
        if not names.SAYS_PRESENT.fullmatch(sample.keys[places["status"]]):
            plan.says = Says.ROSTER if is_roster or "status" in self._given else Says.RECORD

    def _find_areas(self) -> None:
        options = self._options
        if options.center is not None and self.plan.shape == "roster":
            raise ValueError(
                f"center is given, but {self._name} is a roster, which has no places; leave it out"
            )
        if options.area is None:
            for role in AREAS:
                self._places.pop(role, None)
        elif lacking := [role for role in AREAS if not self._by_name(role)]:
            headers = self.plan.layout.headers if self.plan.layout else {}
            raise ValueError(
                f"area is {options.area}, but {self._name} has no areas: it lacks "
                f"{' and '.join(headers.get(role, role) for role in lacking)}. Leave out area, or give "
                "center and radius_km"
            )

    def _nearest_layout(self) -> Layout | None:
        """The known layout of which the header has the most, if that is at least three columns."""
        keys = set(self._sample.keys)
        shared = [len(keys & set(map(header_key, layout.headers.values()))) for layout in LAYOUTS]
        return LAYOUTS[shared.index(max(shared))] if max(shared) >= 3 else None

    def _doubt(self, role: str, what: str) -> None:
        column = column_name(self._sample.header, self._places[role])
        warnings.warn(
            f"{self._name}: column {column} is taken as {what}. To confirm or change that, set --column "
            f"{role}={'HEADER' if self._sample.named else 'POSITION'} (`columns` in Python)",
            stacklevel=2,
        )

    def _lacks(self, *roles: str) -> Unrecognised:
        sample, layout = self._sample, self.plan.layout or self._nearest_layout()
        usual = {role: layout.headers.get(role, role) if layout else role for role in roles}
        listed = ", ".join(name if name == role else f"{name} (our {role})" for role, name in usual.items())
        if sample.named:
            has = f"Its columns are {', '.join(sample.header):.500}. If one goes by another name, say so"
        else:
            has = f"It has no header, and row {sample.start + 1} fits no layout (--layout). Name the columns"
        more = {
            "worker_id": f". If the file is one worker's own, --column worker_id={FROM_FILE}",
            "time": ". A grid needs whole dates in its header, such as 2024-01-22",
        }
        return Unrecognised(
            f"{self._name} lacks the column(s) {listed}. {has}: --column {roles[0]}="
            f"{'HEADER' if sample.named else 'POSITION'}, or `columns` in Python{more.get(roles[0], '')}"
        )


def _matches(layout: Layout, rows: list[list[str]]) -> bool:
    """Whether most rows have the cells of this layout."""
    patterns = [pattern for _, pattern in layout.cells]
    fits = [
        len(row) == len(patterns) and all(map(re.fullmatch, patterns, map(str.strip, row))) for row in rows
    ]
    return 2 * sum(fits) > len(rows)


def _counts_rows(cells: list[str]) -> bool:
    """Whether a column is an index: 0, 1, 2 and so on."""
    counted = [[str(first + step) for step in range(len(cells))] for first in (0, 1)]
    return len(cells) > 2 and cells in counted
