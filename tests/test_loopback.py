"""The guard in guard/sitecustomize.py. These tests raise audit events by hand, and open no socket."""

import sys

import pytest

from tests.helpers import python

ELSEWHERE = "192.0.2.1"  # Reserved for documentation.


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.setenv("LOOPBACK_GUARD_LOG", str(tmp_path / "refused"))
    return tmp_path / "refused"


@pytest.mark.parametrize(
    ("event", "arguments"),
    [
        ("socket.connect", (None, (ELSEWHERE, 80))),
        ("socket.sendto", (None, ("2001:db8::1", 53, 0, 0))),
        ("socket.getaddrinfo", ("example.invalid", 80, 0, 0, 0)),
        ("socket.gethostbyname", ("example.invalid",)),
    ],
)
def test_another_address_is_refused_and_logged(event, arguments, log):
    with pytest.raises(PermissionError, match="only loopback"):
        sys.audit(event, *arguments)
    assert event in log.read_text()


def test_loopback_passes(log):
    for address in (("127.0.0.1", 80), ("::1", 80, 0, 0), ("localhost", 80), "a/unix/socket"):
        sys.audit("socket.connect", None, address)
    assert not log.exists()


def test_a_child_that_swallows_the_refusal_is_still_caught(log):
    python(f"""
import contextlib, sys
with contextlib.suppress(OSError):
    sys.audit("socket.connect", None, ({ELSEWHERE!r}, 80))
""")
    assert ELSEWHERE in log.read_text()
