"""Refuses every address but loopback, in the tests' own process and in each Python process that it starts.

Python imports `sitecustomize` at start-up, and conftest.py puts this folder on PYTHONPATH. Each refusal is
also written to the file that LOOPBACK_GUARD_LOG names, because a child process may swallow the error.
"""

import ipaddress
import os
import sys

LOG_VARIABLE = "LOOPBACK_GUARD_LOG"
LOOKUPS = ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr")
SENDS = ("socket.connect", "socket.sendto", "socket.sendmsg")


def is_loopback(host):
    host = host.decode() if isinstance(host, bytes) else host
    if host in (None, "", "localhost"):
        return True
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def refuse_other_addresses(event, arguments):
    if event in LOOKUPS:
        host = arguments[0]
    elif event == "socket.getnameinfo":
        host = arguments[0][0]
    elif event in SENDS and isinstance(arguments[1], tuple):  # A Unix socket's address is a path.
        host = arguments[1][0]
    else:
        return
    if not is_loopback(host):
        if log := os.environ.get(LOG_VARIABLE):
            with open(log, "a", encoding="utf-8") as file:  # noqa: PTH123  pathlib would slow every start.
                print(f"{event} to {host} from {sys.orig_argv[:3]}", file=file)
        raise PermissionError(f"the tests may address only loopback, not {host}")


sys.addaudithook(refuse_other_addresses)
