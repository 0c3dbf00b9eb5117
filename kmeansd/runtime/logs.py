"""Structured logs on standard error. Whatever is given as `extra` becomes a field."""

import json
import logging
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from types import MappingProxyType
from typing import Any

from kmeansd.runtime.settings import Settings

_context: ContextVar[Mapping[str, Any]] = ContextVar("log_context", default=MappingProxyType({}))
_ENCODER = json.JSONEncoder(default=str)
BUILT_IN_ATTRIBUTES = {*vars(logging.makeLogRecord({})), "message", "asctime"}


@contextmanager
def log_context(**fields: Any) -> Iterator[None]:
    """Adds the fields to every line that this thread logs inside the `with` block."""
    token = _context.set({**_context.get(), **fields})
    try:
        yield
    finally:
        _context.reset(token)


def fields_of(record: logging.LogRecord) -> dict[str, Any]:
    """Returns the fields from `log_context` and the record's `extra`, except any that are None."""
    extra = {name: value for name, value in vars(record).items() if name not in BUILT_IN_ATTRIBUTES}
    return {name: value for name, value in {**_context.get(), **extra}.items() if value is not None}


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": record.getMessage(),
            **fields_of(record),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return _ENCODER.encode(line)


class TextFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        words = [self.formatTime(record, "%H:%M:%S"), f"{record.levelname.lower():7}"]
        words.append(printable(record.getMessage()))
        words += [f"{name}={quoted(str(value))}" for name, value in fields_of(record).items()]
        trace = f"\n{self.formatException(record.exc_info)}" if record.exc_info else ""
        return " ".join(words) + trace


def printable(text: str) -> str:
    """Returns the text, as a JSON string if it has a character that is not printable.

    So text from a caller can neither start a log line of its own nor control the terminal.
    """
    return text if text.isprintable() else json.dumps(text)


def quoted(text: str) -> str:
    """Returns a field's value for a `name=value` pair, in quotes if it needs them."""
    return json.dumps(text) if " " in text or '"' in text else printable(text)


def log_dead_thread(death: threading.ExceptHookArgs) -> None:
    fields = {"thread_name": death.thread and death.thread.name}
    logging.getLogger(__name__).error("a thread died", exc_info=death.exc_value, extra=fields)


def configure_logging(settings: Settings) -> None:
    """Sends logs, warnings and threads' uncaught errors to standard error, as text or as JSON."""
    text = settings.log_format == "text" or (settings.log_format == "auto" and sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(TextFormatter() if text else JsonFormatter())
    logging.basicConfig(level=settings.log_level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    threading.excepthook = log_dead_thread
    # These are talkative, and httpx would log the whole of each callback_url.
    for library in ("httpx", "httpcore", "matplotlib", "numba", "PIL", "redis", "rq"):
        logging.getLogger(library).setLevel(logging.WARNING)
