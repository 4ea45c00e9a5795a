"""What settings read that their keywords do not show: files, frames and the user's code."""

from collections import defaultdict
from collections.abc import Sequence

from mcs_gym.common.fingerprint import fingerprint
from mcs_gym.envs.settings import Settings

MARKETS = "its market or the content of its files"
PLACES = ("market", "trips")  # Keywords that only say where something is.


def input_fingerprints(settings: Sequence[Settings]) -> dict[str, str]:
    """A digest for each kind of input, named so that an error can say which has changed."""
    sources = {id(each.source): each.source for each in settings}
    contents = dict.fromkeys(fingerprint(source.content()) for source in sources.values())
    code: dict[str, dict[str, None]] = defaultdict(dict)
    for each in settings:
        for keyword, function in each.user_code.items():
            code[keyword][fingerprint(function)] = None
    digests = {f"the code given as {keyword}": fingerprint(list(found)) for keyword, found in code.items()}
    return digests | {MARKETS: fingerprint(list(contents))}
