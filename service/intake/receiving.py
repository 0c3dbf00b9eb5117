"""What every request with a body goes through: the limits, and any Idempotency-Key."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import orjson
from flask import g, request

from kmeansd.base.errors import Unreadable
from kmeansd.store import Idempotency
from service.context import context
from service.intake.bodies import Body, decoded, limited, too_large
from service.intake.uploads import Upload


@contextmanager
def receiving() -> Iterator[tuple[Iterator[bytes], ExitStack]]:
    """Yields the chunks of the current request's body, decompressed, and a stack for its files.

    Those files, and its slot among the concurrent uploads, are kept until the `with` block ends.
    """
    shared, length = context(), request.content_length
    settings = shared.settings
    upload = g.upload = Upload(shared.uploads, request.environ.get("gunicorn.socket"))
    with ExitStack() as cleanup:
        cleanup.callback(shared.uploads.release, upload)
        if length is not None and length > settings.max_body_bytes:
            raise too_large(settings.max_body_bytes)
        chunks = limited(upload.chunks(request.stream, length), settings.max_body_bytes)
        chunks = decoded(chunks, request.content_encoding or "", settings.max_expanded_bytes)
        yield upload.claiming_slot_if_large(chunks), cleanup


def idempotency_of(fields: Mapping[str, Any], file: Body | None) -> Idempotency | None:
    """Returns the request's Idempotency-Key and fingerprint, or None if it has no key.

    The fingerprint covers the fields and the file, and not the body's bytes, since each retry of a
    multipart request has a new boundary.
    """
    key = request.headers.get("Idempotency-Key")
    if key is None:
        return None
    if not 1 <= len(key) <= 255:
        raise Unreadable("Idempotency-Key must have 1 to 255 characters.")
    text = orjson.dumps(sorted(fields.items()), default=str, option=orjson.OPT_SERIALIZE_NUMPY)
    digest = hashlib.sha256(text)
    if file is not None:
        digest.update(file.digest())
    return Idempotency(key, digest.hexdigest())
