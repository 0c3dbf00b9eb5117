"""Hides from polars the Parquet logical types that it does not know, such as geometries.

polars refuses a whole file for one of them, although the format asks a reader to fall back on the
column's physical type. The types are in the file's footer, in Thrift's compact protocol.
"""

import io
from collections.abc import Iterator

MAGIC = b"PAR1"
_SCHEMA_FIELD, _LOGICAL_TYPE_FIELD = 2, 10
_LAST_KNOWN_TYPE = 15  # FLOAT16
# Thrift's numbers for its types.
_BYTE, _DOUBLE, _BINARY, _STRUCT = 3, 7, 8, 12
_BOOLEANS, _INTEGERS, _LISTS = (1, 2), (4, 5, 6), (9, 10)


def without_unknown_types(content: bytes) -> bytes:
    """Returns a copy of a Parquet file's bytes in which the unknown logical types are hidden.

    Raises ValueError if the footer cannot be followed.
    """
    start = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    if not content.endswith(MAGIC) or start < len(MAGIC):
        raise ValueError("There is no footer.")
    patched, footer = bytearray(content), _Thrift(content)
    footer.seek(start)
    for field, kind, _ in footer.fields():
        if field != _SCHEMA_FIELD:
            footer.skip(kind)
            continue
        for _ in range(footer.list_header()[0]):
            for offset in _unknown_types(footer):
                # This gives the field the next number, which readers do not know and pass over.
                patched[offset] += 0x10
    return bytes(patched)


def _unknown_types(footer: "_Thrift") -> Iterator[int]:
    """Reads one element of the schema. If its logical type is unknown, yields the byte offset of
    that field's header.
    """
    for field, kind, offset in footer.fields():
        if field != _LOGICAL_TYPE_FIELD:
            footer.skip(kind)
            continue
        for logical_type, inner, _ in footer.fields():
            footer.skip(inner)
            if logical_type > _LAST_KNOWN_TYPE:
                yield offset


class _Thrift(io.BytesIO):
    """A reader of just enough of Thrift's compact protocol to walk through a footer."""

    def byte(self) -> int:
        if not (read := self.read(1)):
            raise ValueError("The footer is cut short.")
        return read[0]

    def varint(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            value |= ((byte := self.byte()) & 0x7F) << shift
            if byte < 0x80:
                return value
        raise ValueError("An integer is too long.")

    def fields(self) -> Iterator[tuple[int, int, int]]:
        """Yields the number, type and byte offset of each field of a struct. The caller must read
        or skip the field's value before taking the next.
        """
        number = 0
        while header := self.byte():
            offset = self.tell() - 1
            number = number + (header >> 4) if header >> 4 else self.varint() >> 1
            yield number, header & 0x0F, offset

    def list_header(self) -> tuple[int, int]:
        """Reads the start of a list, and returns its length and the type of its elements."""
        length, kind = divmod(self.byte(), 0x10)
        return self.varint() if length == 0x0F else length, _BYTE if kind in _BOOLEANS else kind

    def skip(self, kind: int) -> None:
        """Reads past one value of this type."""
        if kind == _BYTE:
            self.byte()
        elif kind in _INTEGERS:
            self.varint()
        elif kind in (_DOUBLE, _BINARY):
            length = 8 if kind == _DOUBLE else self.varint()
            if len(self.read(length)) < length:
                raise ValueError("The footer is cut short.")
        elif kind in _LISTS:
            length, inner = self.list_header()
            for _ in range(length):
                self.skip(inner)
        elif kind == _STRUCT:
            for _, inner, _ in self.fields():
                self.skip(inner)
        elif kind not in _BOOLEANS:
            raise ValueError("A field has no known type.")
