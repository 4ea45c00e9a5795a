"""The code in the README and the manual: fenced Python and TOML, and every `mcs-gym` line."""

import re
from typing import NamedTuple

from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("[a-z]*/README.md"))]
_COMMAND = re.compile(r"^ {4,}(mcs-gym (?:.*\\\n)*.*)|`(mcs-gym [^`]+)`", re.MULTILINE)
_FENCED = re.compile(r"^```(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
_SHELL_LINE = re.compile(r"^(?:\$ )?(mcs-gym (?:.*\\\n)*.*)", re.MULTILINE)


class Snippet(NamedTuple):
    line: int
    language: str
    code: str


def snippets(text):
    """In the order of the page. A command's language is "command"."""
    found = [(m.start(), "command", m[1] or m[2]) for m in _COMMAND.finditer(text)]
    for block in _FENCED.finditer(text):
        if block[1] in ("python", "toml"):
            found.append((block.start(2), block[1], block[2]))
        else:
            found += [(block.start(2) + m.start(), "command", m[1]) for m in _SHELL_LINE.finditer(block[2])]
    return [Snippet(text.count("\n", 0, at) + 1, language, code) for at, language, code in sorted(found)]
