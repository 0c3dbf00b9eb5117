"""Reads a multipart form as it arrives, keeping its file apart from its text fields."""

from collections.abc import Container, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field

from werkzeug.datastructures import MultiDict
from werkzeug.sansio.multipart import Data, Epilogue, Event, Field, File, MultipartDecoder, NeedData

from kmeansd.base.errors import Invalid, TooLarge, Unreadable
from service.intake.bodies import Body
from service.intake.uploads import SMALL_BYTES

MOST_PARTS = 5000
FIELD_BYTES = 16 * SMALL_BYTES


@dataclass
class Form:
    """A form's text fields, and the file that holds its table, if it has one."""

    texts: MultiDict[str, str] = field(default_factory=MultiDict)
    file: Body | None = None
    filename: str | None = None


def read_form(
    chunks: Iterable[bytes], boundary: str, known: Container[str], cleanup: ExitStack
) -> Form:
    """Reads a multipart body into a Form, leaving out the fields that are empty.

    The table is the part called `file`, or a part called `data` that has a file name. Any other
    part with a file name must be one of the `known` fields, and is read as text.
    """
    form = Form()
    parts: list[tuple[str, bytearray]] = []
    in_file = False
    field_bytes = 0
    for event in _events(chunks, boundary):
        if isinstance(event, Field | File):
            filename = event.filename if isinstance(event, File) else None
            in_file = event.name == "file" or (event.name == "data" and filename is not None)
            if in_file and form.file is not None:
                raise Invalid("The form holds more than one file; send one.", "/file")
            if in_file:
                form.file, form.filename = Body(cleanup), filename or None
            elif filename and event.name not in known:
                raise Invalid("The form's file must be in the field called `file`.", "/file")
            elif len(parts) == MOST_PARTS:
                raise TooLarge(f"The form has more than {MOST_PARTS:,} fields.")
            else:
                parts.append((event.name or "", bytearray()))
        elif isinstance(event, Data) and in_file and form.file is not None:
            form.file.write(event.data)
        elif isinstance(event, Data):
            field_bytes += len(event.data)
            if field_bytes > FIELD_BYTES:
                raise TooLarge("The form's fields are too long. Send the table as `file`.")
            parts[-1][1].extend(event.data)
    # Browsers send the inputs that were left empty too.
    for name, value in parts:
        if value:
            form.texts.add(name, value.decode(errors="replace"))
    if form.file is not None and not form.file.size and not form.filename:
        form.file = None
    return form


def _events(chunks: Iterable[bytes], boundary: str) -> Iterator[Event]:
    """Feeds the chunks to werkzeug's decoder, and yields its events."""
    if not boundary:
        raise Unreadable("The multipart Content-Type has no boundary.")
    decoder = MultipartDecoder(boundary.encode("latin-1", "replace"))
    for chunk in chunks:
        # The decoder keeps whatever precedes a boundary or ends a header, so bound it.
        if len(decoder.buffer) > SMALL_BYTES:
            raise Unreadable("The multipart body is malformed: its boundary was not found.")
        decoder.receive_data(chunk)
        yield from _ready_events(decoder)
    decoder.receive_data(None)
    yield from _ready_events(decoder)


def _ready_events(decoder: MultipartDecoder) -> Iterator[Event]:
    """Yields the decoder's events until it needs more data or the form ends."""
    while True:
        try:
            event = decoder.next_event()
        except ValueError as error:
            raise Unreadable("The multipart body is malformed or ends too early.") from error
        if isinstance(event, NeedData | Epilogue):
            return
        yield event
