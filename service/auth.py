"""Identifies the caller of each request.

If the service has API keys, every route needs one unless it is marked public.
"""

import hashlib
from urllib.parse import urlsplit

from flask import Flask, current_app, g, request

from kmeansd.runtime.setting_values import is_loopback
from kmeansd.runtime.settings import Settings
from service.operations import is_public
from service.problems import Problem

PUBLIC_BLUEPRINTS = {"console", "docs"}
ANONYMOUS = ""


def install(app: Flask, settings: Settings) -> None:
    """Adds the hook that refuses a request, or sets `g.owner` to the name of its caller."""
    # Keys are looked up by digest, so that the time taken says nothing about how near a guess was.
    owners = {_digest(secret.encode()): name for name, secret in settings.all_api_keys()}

    @app.before_request
    def identify_caller() -> None:
        if not owners:
            _refuse_foreign_callers(settings)
            g.owner = ANONYMOUS
        elif _needs_key():
            g.owner = _owner_of_key(owners)


def _digest(secret: bytes) -> bytes:
    return hashlib.sha256(secret).digest()


def _needs_key() -> bool:
    if request.endpoint is None or request.blueprint in PUBLIC_BLUEPRINTS:
        return False
    return not is_public(current_app.view_functions[request.endpoint])


def _owner_of_key(owners: dict[bytes, str]) -> str:
    """Returns the name that goes with the request's bearer key, or raises a 401 Problem."""
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        detail, challenge = "Send an API key as `Authorization: Bearer SECRET`.", ""
    elif (owner := owners.get(_digest(secret.strip().encode("latin-1", "replace")))) is None:
        detail = "The API key is not known. Send its secret alone, without the name."
        challenge = ', error="invalid_token"'
    else:
        return owner
    headers = {"WWW-Authenticate": f'Bearer realm="kmeansd"{challenge}'}
    raise Problem(401, "unauthorized", detail, headers=headers)


def _refuse_foreign_callers(settings: Settings) -> None:
    """Raises a 403 Problem if the request's Host or Origin is foreign.

    Without keys, this is what keeps a web page from reaching the service through its visitor's
    browser, either from its own origin or by pointing its own name at this machine.
    """
    host = request.headers.get("Host", "").lower()
    if host and not _host_is_allowed(_host_name(host), settings):
        detail = (
            "Without API keys, kmeansd answers only to loopback names. Set KMEANSD_API_KEYS, or "
            "add this Host to KMEANSD_ALLOWED_HOSTS."
        )
        raise Problem(403, "foreign_host", detail)
    origin = request.headers.get("Origin")
    if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
        detail = "Without API keys, kmeansd refuses requests from pages of another origin."
        raise Problem(403, "foreign_origin", detail)


def _host_name(host: str) -> str:
    """Returns the name in a Host header without its port, or "" if the header is malformed."""
    try:
        return "" if "@" in host else urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _host_is_allowed(name: str, settings: Settings) -> bool:
    listed = [host.lower() for host in settings.allowed_hosts]
    if name and (is_loopback(name) or name in listed):
        return True
    # An operator who opts out of keys and lists no hosts has left this check to something else.
    return settings.allow_unauthenticated and not listed
