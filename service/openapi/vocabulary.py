"""The parts of the spec that many operations share."""

from typing import Any

INTRODUCTION = """\
k-means clustering as a service. Submit a table as a job, then poll it, wait for it with \
`Prefer: wait=30`, or take a webhook.

A table may be JSON, JSON Lines, CSV or other delimited text, .npy, Parquet, Arrow IPC, xlsx, xls \
or ARFF, and a sparse one LIBSVM, Matrix Market or .npz; gzipped or not. Its content decides how \
it is read, whatever `Content-Type` says.

Every error is RFC 9457 `application/problem+json`. Answers may gain fields; none is renamed.
"""

TAGS = {
    "jobs": "Submit, follow and stop jobs.",
    "results": "What a job that has succeeded can give.",
    "models": "Keep what a job learned under a name, in versions, and predict with it.",
    "datasets": "Upload a table once, and use it in many jobs.",
    "service": "What the service offers, and how it is doing.",
}

API_KEY = {
    "type": "http",
    "scheme": "bearer",
    "description": "An API key's secret. A service that has no keys needs none.",
}

# Status: (component, description, a typical code)
PROBLEMS = {
    400: ("Unreadable", "The body or a header is damaged.", "unreadable"),
    401: (
        "Unauthorized",
        "The service has keys, and the request had none of them.",
        "unauthorized",
    ),
    403: ("Foreign", "The service has no keys, and `Host` or `Origin` is foreign.", "foreign_host"),
    404: (
        "NotFound",
        "No such job, model or dataset: unknown, expired, or another's.",
        "not_found",
    ),
    408: ("UploadTimeout", "The body took too long to arrive.", "upload_timeout"),
    409: ("NoResult", "The job has not succeeded.", "job_unfinished"),
    413: ("TooLarge", "Past the limit on bytes, rows or columns.", "too_large"),
    414: ("UrlTooLong", "The URL is too long.", "too_large"),
    415: ("Unsupported", "A format or encoding that kmeansd does not read.", "unsupported_format"),
    422: ("Invalid", "The request cannot be done as asked; `errors` says where.", "invalid"),
    429: ("QuotaExceeded", "The caller has too many jobs or stored bytes.", "quota_exceeded"),
    431: ("HeadersTooLong", "The headers are too long.", "too_large"),
    503: ("Unavailable", "The service is full or not ready; try again.", "unavailable"),
}

PATH_PARAMETERS = {
    "job_id": "The job's `id`.",
    "dataset_id": "The dataset's `id`.",
    "name": "The model's name.",
    "model": "A model's name, for its current version; or one version, as in `churn@3`.",
}

REQUEST_HEADERS: dict[str, dict[str, Any]] = {
    "Prefer": {
        "description": "`wait=N` waits up to N seconds for the job to end. The "
        "service caps N, and answers at once when too many requests are waiting.",
        "schema": {"type": "string"},
        "example": "wait=30",
    },
    "Idempotency-Key": {
        "description": "A retry with the same key returns what the first request made. The same "
        "key with another request is a 422.",
        "schema": {"type": "string", "minLength": 1, "maxLength": 255},
    },
}

RESPONSE_HEADERS: dict[str, dict[str, Any]] = {
    "Location": {
        "description": "The address of what was made.",
        "required": True,
        "schema": {"type": "string"},
    },
    "Preference-Applied": {
        "description": "The wait that was granted, such as `wait=30`.",
        "schema": {"type": "string"},
    },
    "Idempotent-Replayed": {
        "description": "`true` where an earlier request with this `Idempotency-Key` made it.",
        "schema": {"type": "string"},
    },
    "Kmeansd-Warnings": {
        "description": "The codes of the warnings, if any. The JSON answer has their messages.",
        "schema": {"type": "string"},
    },
    "Kmeansd-Model": {
        "description": "The version that answered, such as `churn@3`.",
        "required": True,
        "schema": {"type": "string"},
    },
    "Retry-After": {
        "description": "Seconds to let pass before trying again.",
        "required": True,
        "schema": {"type": "integer"},
    },
}
