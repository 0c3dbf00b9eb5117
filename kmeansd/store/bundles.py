"""Named arrays, stored together: a job's input, a part, a result or a dataset.

A record holds a bundle's *reference*: `<locator> <manifest>\\n<bytes>`. A small bundle has no
locator and carries its own bytes, so it is written in the same transaction as its record. A large
one has a locator, `<scheme>:<key>`, that names a blob.

A blob is listed as garbage, due later, before its first byte is written. The script that makes a
record refer to it takes it off that list. So wherever a writer dies, nothing stays behind.
"""

import math
import secrets
import time
from collections.abc import Iterable
from contextlib import nullcontext, suppress
from typing import Any, cast

import numpy as np
import orjson

from kmeansd.base.sparse import arrays_of, from_arrays, is_sparse
from kmeansd.runtime import locations
from kmeansd.runtime.settings import Settings
from kmeansd.store.blobs import BlobStore, open_blob_store, scheme_of
from kmeansd.store.bulkhead import Guard
from kmeansd.store.connection import Connection
from kmeansd.store.errors import BlobMissing, Unavailable
from kmeansd.store.records import FORMAT, Arrays, check_format, to_json
from kmeansd.store.redis_errors import translated_errors

INLINE_BYTES = 32 * 1024
ALIGNMENT = 64
# A store that hangs on each deletion is left after this long, for other chores to have their turn.
FAILING_SECONDS = 5
BLOB_URLS = "kmeansd:blob_urls"


class Packed:
    """Arrays laid end to end, without a copy of any that is contiguous. Sparse rows are three."""

    def __init__(self, arrays: Arrays) -> None:
        self.pieces: list[memoryview] = []
        self.size = 0
        layout = {}
        for name, value in arrays.items():
            array = np.frombuffer(value, np.uint8) if isinstance(value, bytes) else value
            if array.dtype.hasobject:
                raise TypeError(f"{name} holds Python objects, which cannot be stored")
            layout[name] = {"dtype": array.dtype.str, "shape": array.shape} | (
                {"sparse": list(map(self._place, arrays_of(array)))}
                if is_sparse(array)
                else self._place(array)
            )
        self.manifest = to_json({"format": FORMAT, "arrays": layout})

    def _place(self, array: np.ndarray) -> dict[str, Any]:
        self._append(memoryview(bytes(-self.size % ALIGNMENT)))
        start = self.size
        self._append(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
        return {"dtype": array.dtype.str, "shape": array.shape, "start": start}

    def _append(self, piece: memoryview) -> None:
        self.pieces.append(piece)
        self.size += len(piece)

    @property
    def inline(self) -> bool:
        return self.size <= INLINE_BYTES


class Reference:
    """Where a bundle's bytes are, in its record or in a blob, and how its arrays lie in them."""

    def __init__(self, stored: bytes) -> None:
        head, _, self.inline_bytes = stored.partition(b"\n")
        self.locator, _, text = head.decode().partition(" ")
        manifest = orjson.loads(text)
        check_format(manifest["format"], "blob")
        self.layout: dict[str, dict[str, Any]] = manifest["arrays"]


class Bundles:
    """Writes, reads and deletes bundles, in whichever kind of blob store holds each."""

    def __init__(
        self, connection: Connection, settings: Settings, bucket_guard: Guard = nullcontext
    ) -> None:
        self.connection = connection
        self.settings = settings
        self.url = locations.blob_url(settings)
        self.scheme = scheme_of(self.url or "redis")
        self._bucket_guard = bucket_guard
        self._stores: dict[str, BlobStore] = {}

    def check_room(self, packed: Packed) -> None:
        self._store(self.scheme).check_room(0 if packed.inline else packed.size)

    def stage(self, packed: Packed, near: Reference | None = None) -> bytes:
        """Writes the bundle and returns its reference, for a script to attach."""
        if packed.inline:
            return b"".join([b" ", packed.manifest, b"\n", *packed.pieces])
        scheme = scheme_of(near.locator) if near and near.locator else self.scheme
        key = secrets.token_hex(16)
        locator = f"{scheme}:{key}"
        # Only the API, which writes inputs, tells others where the blobs are.
        url = None if near else self.url
        grace = self.settings.orphan_seconds
        self.connection.run("reserve_blob", locator=locator, grace=grace, scheme=scheme, url=url)
        try:
            self._store(scheme).write(key, packed.pieces)
        except Unavailable:
            with suppress(Unavailable):
                self.collect([locator.encode()])
            raise
        return b"%s %s\n" % (locator.encode(), packed.manifest)

    def read(self, reference: Reference, *names: str) -> dict[str, np.ndarray]:
        """Those of the named arrays that the bundle has, read-only; all if none is named."""
        return {
            name: self._entry(reference, reference.layout[name])
            for name in names or reference.layout
            if name in reference.layout
        }

    def _entry(self, reference: Reference, layout: dict[str, Any]) -> np.ndarray:
        if "sparse" not in layout:
            return self._array(reference, **layout)
        arrays = (self._array(reference, **place) for place in layout["sparse"])
        return from_arrays(arrays, layout["shape"])

    def _array(self, reference: Reference, dtype: str, shape: list[int], start: int) -> np.ndarray:
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if reference.locator and size:
            scheme, _, key = reference.locator.partition(":")
            data = self._store(scheme).read(key, start, size)
        else:
            data = np.frombuffer(reference.inline_bytes[start : start + size], np.uint8).copy()
        data.flags.writeable = False
        return data.view(dtype).reshape(shape)

    def collect(self, locators: Iterable[bytes]) -> None:
        """Deletes blobs that are garbage. One that fails stays listed, behind all others."""
        deleted, failed, failure = [], [], None
        deadline = time.monotonic() + FAILING_SECONDS
        for locator in locators:
            scheme, _, key = locator.decode().partition(":")
            try:
                self._store(scheme).delete(key)
                deleted.append(locator)
            except Unavailable as error:
                failed.append(locator)
                failure = error
                if time.monotonic() > deadline:
                    break
        if deleted:
            self.connection.run("forget_blobs", *deleted)
        if failure:
            self.connection.run("defer_blobs", *failed)
            raise failure

    def _store(self, scheme: str) -> BlobStore:
        url = self._url(scheme)
        if url not in self._stores:
            min_free_bytes = self.settings.min_free_disk_bytes
            self._stores[url] = open_blob_store(
                url, self.connection, min_free_bytes, self._bucket_guard
            )
        return self._stores[url]

    def _url(self, scheme: str) -> str:
        """This process's own setting, else the one that the API last wrote such a blob with."""
        if scheme == "redis":
            return "redis"
        if self.url and scheme == self.scheme:
            return self.url
        with translated_errors():
            url = cast(bytes | None, self.connection.redis.hget(BLOB_URLS, scheme))
        if url is None:
            raise BlobMissing(f"The data is in a {scheme} store, but KMEANSD_BLOB_URL names none.")
        return url.decode()
