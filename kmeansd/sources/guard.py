"""Decides which URLs a caller may name as a source.

It looks only at the URL's text, so its answers reveal nothing about which files exist. The other
half of the guard is in `folder.py`, which follows no link below a location's root.
"""

from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import unquote

from kmeansd.base.errors import Invalid

CALLER = "{caller}"


class Location(NamedTuple):
    """An allowed URL, split into three consecutive parts by how far each is trusted."""

    root: str  # file:///folder or s3://bucket: the operator's own words, and so trusted
    literal: tuple[str, ...]  # the rest of the prefix
    pattern: tuple[str, ...]  # what the caller added, which may hold wildcards


def locate(url: str, prefixes: Sequence[str], caller: str) -> Location:
    """Returns the URL as a Location. Raises Invalid unless it is under a prefix of the caller's."""
    if not prefixes:
        raise Invalid(
            "`source` is off. The operator turns it on by listing URL prefixes in KMEANSD_SOURCES.",
            "/source",
        )
    scheme, names = _split(url)
    if all(map(_is_name, names)):
        # Try the longest prefix first. It may name a symbolic link on purpose, which would be
        # refused below a shorter prefix.
        for prefix in sorted(_own(prefixes, caller), key=len, reverse=True):
            own_scheme, template = _split(prefix)
            allowed = [name.replace(CALLER, caller) for name in template]
            if (scheme, names[: len(allowed)]) == (own_scheme, allowed):
                # The trusted root ends before `{caller}`, since a caller may be able to replace its
                # own folder with a link.
                trusted = next((n for n, name in enumerate(template) if CALLER in name), None)
                root = allowed[: 1 if scheme == "s3" else trusted]
                start = "s3://" if scheme == "s3" else "file:///"
                rest = tuple(allowed[len(root) :]), tuple(names[len(allowed) :])
                return Location(start + "/".join(root), *rest)
    raise refusal(prefixes, caller)


def refusal(prefixes: Sequence[str], caller: str) -> Invalid:
    """Returns the error for a URL that leads outside the caller's prefixes.

    It is the same for every such URL, whatever is there.
    """
    own = ", ".join(prefix.replace(CALLER, caller) for prefix in _own(prefixes, caller))
    where = (
        f"lie under {own}" if own else "lie under a prefix in KMEANSD_SOURCES, and none is yours"
    )
    return Invalid(f"`source` must {where}. It may hold no `..` and no symbolic link.", "/source")


def _own(prefixes: Sequence[str], caller: str) -> list[str]:
    """Returns the prefixes that this caller may use, with `{caller}` not yet filled in."""
    return [prefix for prefix in prefixes if CALLER not in prefix or _can_stand_in(prefix, caller)]


def _can_stand_in(prefix: str, caller: str) -> bool:
    """Returns whether the caller's name can safely replace `{caller}` in the prefix.

    Without API keys a caller has no name. A key's name may be `..`, or `ann@lake`, which as a
    bucket's name would be taken for `lake`.
    """
    scheme, names = _split(prefix)
    return _is_name(caller) and not (scheme == "s3" and CALLER in names[0] and "@" in caller)


def _split(url: str) -> tuple[str, list[str]]:
    """Returns the scheme and the names in the path, each percent-decoded once.

    In S3 the first name is the bucket's. A file URL that names a host gets an empty scheme, which
    matches no prefix.
    """
    scheme, _, path = url.partition("://")
    if scheme == "file":
        if not path.startswith("/"):  # It names a host.
            return "", []
        path = path[1:]
    return scheme, [unquote(name) for name in path.removesuffix("/").split("/")] if path else []


def _is_name(name: str) -> bool:
    """Returns whether this is one ordinary name in a path, which cannot lead out of its folder."""
    return name not in ("", ".", "..") and name.isprintable() and not set(name) & set("/\\")
