"""The digest in a run folder of format 1, worked out again so that such a run resumes.

It was joblib's hash of a pickle, which names each class and its fields. The stand-ins here pickle as those
classes did, whatever has become of them since.
"""

import pickle
from collections.abc import Iterable
from typing import Any

from joblib.hashing import NumpyHasher

from mcs_gym.envs.settings import Settings
from mcs_gym.scenarios.fleet import Fleet
from mcs_gym.scenarios.sources import BuiltIn, Given

_RANGES = """cost desired_price quality budget desired_quality show_probability risk_margin price_step
    uplink_ms downlink_ms worker_power task_power tick"""
_MARKET = f"""{_RANGES} tasks workers tick_fraction able cost_ticks desired_price_ticks price_step_ticks
    budget_ticks task_names worker_names"""
_FLEET = "tasks radius names known held_out _pickup _dropoff _first"
_CLASSES = {
    name: type(name, (), {"home": f"mcs_gym.{module}"})
    for name, module in {
        "BuiltIn": "scenarios.sources",
        "Given": "scenarios.sources",
        "Fleet": "scenarios.sources",
        "Ranges": "scenarios.geometry",
        "Market": "market.model",
    }.items()
}


class _Hasher(NumpyHasher):
    def save(self, obj: Any) -> None:
        if isinstance(obj, type) and obj in _CLASSES.values() and id(obj) not in self.memo:
            self.write(pickle.GLOBAL + f"{vars(obj)['home']}\n{obj.__name__}\n".encode())
            self.memoize(obj)
        else:
            super().save(obj)


def digest(thing: object) -> str:
    return str(_Hasher(hash_name="md5").hash(thing))


def source_digest(settings: Settings) -> str:
    source = settings.source
    if isinstance(source, BuiltIn):
        ranges = _stand_in("Ranges", source.ranges, _RANGES)
        return digest(_stand_in("BuiltIn", source, "tasks workers", ranges=ranges))
    if isinstance(source, Given):
        return digest(_stand_in("Given", source, "", market=_stand_in("Market", source.market, _MARKET)))
    if isinstance(source, Fleet):
        ranges = _stand_in("Ranges", source.ranges, _RANGES)
        return digest(_stand_in("Fleet", source, _FLEET, ranges=ranges, account=_account(settings)))
    return "a source that version 1 did not have"


def entries_digest(settings: Iterable[Settings], agents: list[object]) -> str:
    """Of compare, sweep and advise. `agents` holds each saved agent's layers."""
    distinct = {id(each.source): each for each in settings}
    return digest([list(dict.fromkeys(map(source_digest, distinct.values()))), agents])


def _stand_in(name: str, original: object, fields: str, **more: object) -> object:
    made = _CLASSES[name]()
    vars(made).update({field: getattr(original, field, None) for field in fields.split()}, **more)
    return made


def _account(settings: Settings) -> str:
    trips = settings.read_trips()
    reasons = ", ".join(f"{rows:,} {why.replace('_', ' ')}" for why, rows in trips.dropped.items() if rows)
    return (
        f": {trips.trips:,} trips by {trips.workers:,} workers on {trips.days:,} day(s); "
        f"dropped {trips.rows - trips.trips:,} of {trips.rows:,} rows{f' ({reasons})' if reasons else ''}"
    )
