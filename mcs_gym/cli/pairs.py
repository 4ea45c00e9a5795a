"""KEY=VALUE options."""

from collections.abc import Sequence


def pairs(option: str, texts: Sequence[str] | None) -> dict[str, str]:
    """Each KEY=VALUE of a repeated option."""
    for text in texts or ():
        if "=" not in text:
            raise ValueError(f"{option} is {text!r}; it must be KEY=VALUE")
    return {key.strip(): value for key, _, value in (text.partition("=") for text in texts or ())}
