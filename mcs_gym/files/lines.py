"""Prose broken into lines that fit a terminal."""

import re
import textwrap

from mcs_gym.files.text import printable

WIDTH = 80
INTERVAL = re.compile(r" \[[^][]*, [^][]*\]")
_KEPT_WHOLE = re.compile(rf"{INTERVAL.pattern}|no clear difference|--[a-z-]+ [A-Z]\w*")
_GLUE = "\ue000"  # Stands for a space at which no line may break.
_PAD = "\ue001"  # Fills the second column of a wide character, which textwrap would count as one.


def wrapped(text: str, width: int = WIDTH) -> str:
    """Lines broken at spaces only, so that a path or an interval stays whole."""
    from rich.cells import cell_len  # `import mcs_gym` loads this file.

    glued = _KEPT_WHOLE.sub(lambda found: found[0].replace(" ", _GLUE), printable(text, keep="\n"))
    padded = "".join(character.ljust(cell_len(character), _PAD) for character in glued)
    wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, padded.split("\n"))).replace(_GLUE, " ").replace(_PAD, "")
