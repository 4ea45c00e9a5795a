"""Every stored format carries a version, and a file from a later release is refused, not misread."""

from typing import Any


def check_version(path: object, found: Any, newest: int) -> None:
    """Raise unless `found` is a version that this release reads."""
    if found is None:
        raise ValueError(f"{path} has no format_version; this release of mcs-gym writes {newest}")
    if str(found) not in map(str, range(1, newest + 1)):
        raise ValueError(
            f"{path} has format_version {found!s:.40}, and this release of mcs-gym reads up to {newest}; "
            "upgrade mcs-gym"
        )
