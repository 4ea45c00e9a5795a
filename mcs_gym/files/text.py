"""Users' text on a terminal."""


def printable(text: str, keep: str = "") -> str:
    """The text with control characters spelt out, except those in `keep`, so it cannot steer a terminal."""
    return "".join(c if c.isprintable() or c in keep else c.encode("unicode_escape").decode() for c in text)
