"""Reads `--allow-websocket-origin` in the forms that people copy from an address bar."""

import re
from urllib.parse import urlsplit

FORM = "Give the host that visitors type, and its port if they type one: lecture.example.edu:5006."


def allowed_origins(given: str) -> list[str]:
    """The entries for Bokeh's list. An unusable origin raises a ValueError that says why."""
    if (text := given.strip()) == "*":
        return [text]
    try:
        address = urlsplit(text if "//" in text else f"//{text}")
        host, port = address.hostname or "", address.port
    except ValueError:
        host, port = ":" * (text.count(":") > 2), None
    if ":" in host:
        raise ValueError(f"Bokeh cannot allow the IPv6 address {given!r}. {FORM}")
    if not re.fullmatch(r"[\w*.-]+", host):
        raise ValueError(f"{given!r} is no host with a port from 1 to 65535. {FORM}")
    # A browser leaves out the port 443 of https, and Bokeh takes a missing port for 80.
    return [f"{host}:{port or 80}", *([f"{host}:80"] if port == 443 else [])]
