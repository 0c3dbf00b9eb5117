"""Which URLs a caller may name. This looks at the text alone, so it cannot tell what exists.

The other half of the guard is in `folder.py`, which follows no link below a location's root.
"""

from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import unquote

from kmeansd.base.errors import Invalid

CALLER = "{caller}"


class Location(NamedTuple):
    root: str  # file:///folder or s3://bucket: the operator's own words, and so trusted
    literal: tuple[str, ...]  # the rest of the prefix
    pattern: tuple[str, ...]  # what the caller added, which may hold wildcards


def locate(url: str, prefixes: Sequence[str], caller: str) -> Location:
    if not prefixes:
        raise Invalid(
            "`source` is off. The operator turns it on by listing URL prefixes in KMEANSD_SOURCES.",
            "/source",
        )
    scheme, names = _split(url)
    if all(map(_is_name, names)):
        # The longest prefix goes first, since the operator may have named a link with it.
        for prefix in sorted(_own(prefixes, caller), key=len, reverse=True):
            own_scheme, template = _split(prefix)
            allowed = [name.replace(CALLER, caller) for name in template]
            if (scheme, names[: len(allowed)]) == (own_scheme, allowed):
                # A caller's own folder may be the caller's to replace with a link.
                trusted = next((n for n, name in enumerate(template) if CALLER in name), None)
                root = allowed[: 1 if scheme == "s3" else trusted]
                start = "s3://" if scheme == "s3" else "file:///"
                rest = tuple(allowed[len(root) :]), tuple(names[len(allowed) :])
                return Location(start + "/".join(root), *rest)
    raise refusal(prefixes, caller)


def refusal(prefixes: Sequence[str], caller: str) -> Invalid:
    """The one answer to every URL that leads elsewhere, whatever is there."""
    own = ", ".join(prefix.replace(CALLER, caller) for prefix in _own(prefixes, caller))
    where = (
        f"lie under {own}" if own else "lie under a prefix in KMEANSD_SOURCES, and none is yours"
    )
    return Invalid(f"`source` must {where}. It may hold no `..` and no symbolic link.", "/source")


def _own(prefixes: Sequence[str], caller: str) -> list[str]:
    return [prefix for prefix in prefixes if CALLER not in prefix or _can_stand_in(prefix, caller)]


def _can_stand_in(prefix: str, caller: str) -> bool:
    """Without keys a caller has no name. A key's may be `..`, or `ann@lake`, which as a bucket's
    name would be taken for `lake`.
    """
    scheme, names = _split(prefix)
    return _is_name(caller) and not (scheme == "s3" and CALLER in names[0] and "@" in caller)


def _split(url: str) -> tuple[str, list[str]]:
    """The scheme, and the names in the path, decoded once. In S3 the first is the bucket's."""
    scheme, _, path = url.partition("://")
    if scheme == "file":
        if not path.startswith("/"):  # It names a host.
            return "", []
        path = path[1:]
    return scheme, [unquote(name) for name in path.removesuffix("/").split("/")] if path else []


def _is_name(name: str) -> bool:
    return name not in ("", ".", "..") and name.isprintable() and not set(name) & set("/\\")
