"""gunicorn's threaded worker, with problem details for requests that never reach the app."""

import logging
import socket
import sys
from contextlib import suppress
from typing import Any
from wsgiref.types import WSGIApplication

import orjson
from gunicorn.http.errors import LimitRequestHeaders, LimitRequestLine, ParseException
from gunicorn.workers.gthread import ThreadWorker

from kmeansd.base.errors import panics_as_errors

logger = logging.getLogger("service.requests")

REFUSALS = {
    LimitRequestLine: (414, "too_large", "The URL is too long. Send the fields in the body."),
    LimitRequestHeaders: (431, "too_large", "The headers are too long, or too many."),
}
MALFORMED = (400, "unreadable", "The request is not valid HTTP/1.1.")
# A light request gives up the GIL at each system call, and waits this long for a heavy read to give
# it back. Python's default is five times as long.
SWITCH_SECONDS = 0.001


class Worker(ThreadWorker):
    def load_wsgi(self) -> None:
        """Loads the app, and puts this worker in each request's environ.

        A request that waits for a job can then see whether the process has been told to stop.
        """
        sys.setswitchinterval(SWITCH_SECONDS)
        super().load_wsgi()
        app: WSGIApplication = self.wsgi
        own = {"kmeansd.gunicorn_worker": self}
        self.wsgi: WSGIApplication = lambda environ, respond: app(environ | own, respond)

    @panics_as_errors()
    def handle_request(self, req: Any, conn: Any) -> bool:
        """Handles a request, with a Rust library's panic turned into an ordinary error.

        A panic while an answer is streamed would otherwise end the whole process.
        """
        return super().handle_request(req, conn)

    def handle_error(self, req: Any, client: socket.socket, addr: Any, exc: Exception) -> None:
        """Answers a request that gunicorn cannot parse with problem details, and logs it."""
        if not isinstance(exc, ParseException):
            super().handle_error(req, client, addr, exc)
            return
        # gunicorn imports this module before it forks, and the app's modules must load after that.
        from service import problems
        from service.request_log import new_request_id

        problem = problems.Problem(*REFUSALS.get(type(exc), MALFORMED))
        request_id = new_request_id()
        # The error's text is not logged, since it quotes the request and so may hold a key.
        fields = {"request_id": request_id, "status": problem.status, "cause": type(exc).__name__}
        logger.info("request", extra=fields)
        body = orjson.dumps(problem.document(request_id))
        head = (
            f"HTTP/1.1 {problem.status} {problems.TITLES[problem.status]}\r\n"
            f"Content-Type: {problems.MEDIA_TYPE}\r\nContent-Length: {len(body)}\r\n"
            f"X-Request-Id: {request_id}\r\nConnection: close\r\n\r\n"
        )
        with suppress(OSError):
            client.sendall(head.encode() + body)
