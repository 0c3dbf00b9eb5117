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
from kmeansd.store.records import FORMAT, Arrays, as_array, check_format, to_json
from kmeansd.store.redis_errors import translated_errors

INLINE_BYTES = 32 * 1024
ALIGNMENT = 64
# When deletions fail, `collect` gives up after this long, so that a blob store that hangs on each
# one does not hold up other work.
FAILING_SECONDS = 5
BLOB_URLS = "kmeansd:blob_urls"


class Packed:
    """A bundle that is ready to write: its arrays' bytes end to end, and a manifest of them.

    A contiguous array is not copied. A sparse matrix is laid out as its three arrays.
    """

    def __init__(self, arrays: Arrays) -> None:
        self.pieces: list[memoryview] = []
        self.size = 0
        layout = {}
        for name, value in arrays.items():
            array = as_array(value)
            if array.dtype.hasobject:
                raise TypeError(f"{name} holds Python objects, which cannot be stored")
            layout[name] = {"dtype": array.dtype.str, "shape": array.shape} | (
                {"sparse": list(map(self._lay_out, arrays_of(array)))}
                if is_sparse(array)
                else self._lay_out(array)
            )
        self.manifest = to_json({"format": FORMAT, "arrays": layout})

    def _lay_out(self, array: np.ndarray) -> dict[str, Any]:
        """Appends an array at the next aligned position, and returns its entry for the manifest."""
        self._append(memoryview(bytes(-self.size % ALIGNMENT)))
        start = self.size
        self._append(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
        return {"dtype": array.dtype.str, "shape": array.shape, "start": start}

    def _append(self, piece: memoryview) -> None:
        self.pieces.append(piece)
        self.size += len(piece)

    @property
    def inline(self) -> bool:
        """Whether the bundle is small enough to be kept with its record, without a blob."""
        return self.size <= INLINE_BYTES


class Reference:
    """A parsed reference: where a bundle's bytes are, and where each array is within them."""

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
        """Raises StorageFull if the blob store has too little room to accept this as new data."""
        self._store(self.scheme).check_room(0 if packed.inline else packed.size)

    def stage(self, packed: Packed, near: Reference | None = None) -> bytes:
        """Writes the bundle's blob, if it needs one, and returns a reference for a script to
        attach.

        If the bundle `near` has a blob, the new one goes to the same kind of store.
        """
        if packed.inline:
            return b"".join([b" ", packed.manifest, b"\n", *packed.pieces])
        scheme = scheme_of(near.locator) if near and near.locator else self.scheme
        key = secrets.token_hex(16)
        locator = f"{scheme}:{key}"
        # Only the API publishes its blob store's URL for other processes. It writes inputs, which
        # have no `near`.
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
        """Returns the named arrays, read-only, or all of them if none is named.

        A name that the bundle lacks is left out.
        """
        return {
            name: self._entry(reference, layout)
            for name, layout in reference.layout.items()
            if not names or name.partition("/")[0] in names  # A split record's pieces come with it.
        }

    def _entry(self, reference: Reference, layout: dict[str, Any]) -> np.ndarray:
        """Reads the dense array or the sparse matrix that one entry of the manifest describes."""
        if "sparse" not in layout:
            return self._array(reference, **layout)
        arrays = (self._array(reference, **each) for each in layout["sparse"])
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
        """Deletes these blobs, and takes them off the garbage list.

        One that cannot be deleted stays listed, behind the others that are due. The last such error
        is raised at the end.
        """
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
        """Returns the blob store for a scheme, which is opened on first use."""
        url = self._url(scheme)
        if url not in self._stores:
            min_free_bytes = self.settings.min_free_disk_bytes
            self._stores[url] = open_blob_store(
                url, self.connection, min_free_bytes, self._bucket_guard
            )
        return self._stores[url]

    def _url(self, scheme: str) -> str:
        """Returns the URL of the blob store for a scheme, or raises BlobMissing if none is known.

        It is this process's own setting if that has the scheme, and otherwise the URL with which
        the API last wrote such a blob.
        """
        if scheme == "redis":
            return "redis"
        if self.url and scheme == self.scheme:
            return self.url
        with translated_errors():
            url = cast(bytes | None, self.connection.redis.hget(BLOB_URLS, scheme))
        if url is None:
            raise BlobMissing(f"The data is in a {scheme} store, but KMEANSD_BLOB_URL names none.")
        return url.decode()
