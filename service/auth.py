"""Identifies the caller of each request.

If the service has API keys, every route needs one unless it is marked public.
"""

import hashlib
from collections.abc import Callable
from functools import lru_cache
from urllib.parse import urlsplit
from wsgiref.types import WSGIEnvironment

from flask import Flask, current_app, g, request

from kmeansd.runtime.setting_values import is_loopback
from kmeansd.runtime.settings import Settings
from service.operations import is_public
from service.problems import Problem

PUBLIC_BLUEPRINTS = {"console", "docs"}
ANONYMOUS = ""


class Callers:
    """Tells who sent a request, from its headers."""

    def __init__(self, settings: Settings) -> None:
        # Keys are looked up by digest, so that the time taken says nothing about how near a guess
        # was.
        self._owners = {_digest(secret.encode()): name for name, secret in settings.all_api_keys()}
        self._allows_host = lru_cache(64)(lambda host: _host_is_allowed(_host_name(host), settings))

    @property
    def have_keys(self) -> bool:
        return bool(self._owners)

    def owner_of(self, environ: WSGIEnvironment) -> str:
        """Returns the name of the request's caller, or raises a 401 or 403 Problem."""
        if self._owners:
            return _owner_of_key(self._owners, environ.get("HTTP_AUTHORIZATION", ""))
        _refuse_foreign_callers(environ, self._allows_host)
        return ANONYMOUS


def install(app: Flask, callers: Callers) -> None:
    """Adds the hook that refuses a request, or sets `g.owner` to the name of its caller."""

    @app.before_request
    def identify_caller() -> None:
        if not callers.have_keys or _needs_key():
            g.owner = callers.owner_of(request.environ)


def _digest(secret: bytes) -> bytes:
    return hashlib.sha256(secret).digest()


def _needs_key() -> bool:
    if request.endpoint is None or request.blueprint in PUBLIC_BLUEPRINTS:
        return False
    return not is_public(current_app.view_functions[request.endpoint])


def _owner_of_key(owners: dict[bytes, str], authorization: str) -> str:
    """Returns the name that goes with the request's bearer key, or raises a 401 Problem."""
    scheme, _, secret = authorization.partition(" ")
    if scheme.lower() != "bearer":
        detail, challenge = "Send an API key as `Authorization: Bearer SECRET`.", ""
    elif (owner := owners.get(_digest(secret.strip().encode("latin-1", "replace")))) is None:
        detail = "The API key is not known. Send its secret alone, without the name."
        challenge = ', error="invalid_token"'
    else:
        return owner
    headers = {"WWW-Authenticate": f'Bearer realm="kmeansd"{challenge}'}
    raise Problem(401, "unauthorized", detail, headers=headers)


def _refuse_foreign_callers(environ: WSGIEnvironment, allows_host: Callable[[str], bool]) -> None:
    """Raises a 403 Problem if the request's Host or Origin is foreign.

    Without keys, this is what keeps a web page from reaching the service through its visitor's
    browser, either from its own origin or by pointing its own name at this machine.
    """
    host = environ.get("HTTP_HOST", "").lower()
    if host and not allows_host(host):
        detail = (
            "Without API keys, kmeansd answers only to loopback names. Set KMEANSD_API_KEYS, or "
            "add this Host to KMEANSD_ALLOWED_HOSTS."
        )
        raise Problem(403, "foreign_host", detail)
    origin = environ.get("HTTP_ORIGIN")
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
