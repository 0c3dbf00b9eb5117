"""Submitting, polling, canceling and deleting jobs."""

from contextlib import suppress
from dataclasses import replace

from flask import Blueprint, Response, g, request

from kmeansd.base.errors import InputError
from kmeansd.jobs.submission import check_before_reading, job_for_table
from kmeansd.pipeline.following import Followed
from kmeansd.store import Job, NewJob, Unavailable
from service.context import context
from service.documents import job_address, job_document, result_document
from service.following import followed_by
from service.heavy_reads import MOST_LIGHT_COLUMNS, TooManyReads, end_heavy_read
from service.intake.table_request import TableRequest, table_request
from service.intake.uploads import SMALL_BYTES
from service.operations import Reply, operation
from service.responses import json_response, no_content, replay_headers
from service.schemas import examples, responses
from service.schemas.requests import JobPageQuery, JobRequest, NoQuery, ResultQuery
from service.waiting import preferred_wait

blueprint = Blueprint("jobs", __name__, url_prefix="/v1/jobs")

JOB_REQUEST = JobRequest()
CREATION_HEADERS = ["Location", "Preference-Applied", "Idempotent-Replayed"]
# The options for reading that do not depend on a file's format or layout.
_OF_ANY_TABLE = ("empty_values", "blank_rows", "transpose")


@blueprint.post("")
@operation(
    "Submit a job",
    {
        200: Reply("The job ended within `Prefer: wait`.", responses.Job, CREATION_HEADERS),
        202: Reply("The job is accepted, and will not be lost.", responses.Job, CREATION_HEADERS),
    },
    problems=[404, 409, 429],
    table_request=JOB_REQUEST,
    examples=examples.JOB_REQUESTS,
    headers=["Prefer", "Idempotency-Key"],
)
def create_job() -> Response:
    """Clusters a table. Send JSON; or a file as the body, with the fields in the query; or a
    multipart form with a `file`. Outside JSON, repeat a field to give a list.

    Every combination of `k`, `init` and `algorithm` makes a candidate, which gets `repeats` runs.
    `select_by` picks the winning candidate, and the job returns its best run.
    """
    job, created = _submit()
    end_heavy_read()  # Following a large fit is one, and must not last through the wait.
    g.job_id = job.id
    response = _after_any_wait(job, unfinished_status=202, with_labels=True)
    response.headers.update({"Location": job_address(job), **replay_headers(created)})
    return response


def _submit() -> tuple[Job, bool]:
    """Stores the request's job. False means that an earlier one with its key is returned."""
    jobs = context().store.jobs
    if (request.content_length or 0) > SMALL_BYTES:
        jobs.check_room(g.owner, request.headers.get("Idempotency-Key"))
    with table_request(JOB_REQUEST) as received:
        idempotency = received.idempotency()
        if idempotency and (first := jobs.replay(g.owner, idempotency)):
            return first, False
        new = replace(_prepare(received), owner=g.owner, request_id=g.request_id)
        return jobs.create(new, idempotency=idempotency)


def _prepare(received: TableRequest) -> NewJob:
    """Checks the request against its table or its source, and plans its job."""
    check_before_reading(received.fields, context().settings)
    if (followed := followed_by(received.fields)) is None:
        return _planned(received, None)
    fields = received.fields | {"follows": followed.name}
    reading = followed.reading(fields)
    # As for `predict`, the new file may have come from another program than the earlier one.
    of_cells = {name: value for name, value in reading.items() if name in _OF_ANY_TABLE}
    if reading != of_cells and (received.file or "source" in fields):
        with suppress(InputError):
            return _planned(replace(received, fields=reading | fields), followed)
    return _planned(replace(received, fields=of_cells | fields), followed)


def _planned(received: TableRequest, followed: Followed | None) -> NewJob:
    settings = context().settings
    if "source" in received.fields:
        # pyarrow is slow to load, and large.
        from kmeansd.jobs.sources import job_for_source

        with context().buckets.entered():
            return job_for_source(received.fields, g.owner, settings, followed)
    table, name = received.table()
    # Planning takes memory for each column, and a sparse file of a few bytes may have a million.
    if table.sparse and table.sparse.matrix.shape[1] > MOST_LIGHT_COLUMNS:
        g.upload.claim_slot()
    return job_for_table(received.fields, table, name, settings, followed)


@blueprint.get("")
@operation("List jobs", {200: Reply("One page.", responses.JobPage)}, query=JobPageQuery())
def list_jobs(limit: int, status: str | None = None, cursor: str | None = None) -> Response:
    """The caller's jobs, newest first."""
    jobs, following = context().store.jobs.page(g.owner, status=status, limit=limit, cursor=cursor)
    return json_response({"jobs": [job_document(job) for job in jobs], "next_cursor": following})


@blueprint.get("/<job_id>")
@operation(
    "Poll a job",
    {200: Reply("The job.", responses.Job, ["Preference-Applied"])},
    query=ResultQuery(),
    headers=["Prefer"],
)
def get_job(job_id: str, labels: bool) -> Response:
    """Small and cheap. With `Prefer: wait`, the answer is held until the job ends, and a job that
    has succeeded carries its `result`.
    """
    job = context().store.jobs.get(g.owner, job_id)
    return _after_any_wait(job, unfinished_status=200, with_labels=labels)


@blueprint.post("/<job_id>/cancel")
@operation("Cancel a job", {200: Reply("The job.", responses.Job)}, query=NoQuery())
def cancel_job(job_id: str) -> Response:
    """Stops the job and keeps its record. A job that has already ended is returned unchanged."""
    return json_response(job_document(context().store.jobs.cancel(g.owner, job_id)))


@blueprint.delete("/<job_id>")
@operation("Delete a job", {204: Reply("It is gone.")}, query=NoQuery())
def delete_job(job_id: str) -> Response:
    """Stops the job, and erases it with its input and result."""
    context().store.jobs.delete(g.owner, job_id)
    return no_content()


def _after_any_wait(job: Job, *, unfinished_status: int, with_labels: bool) -> Response:
    """Answers with the job, after waiting for its end if `Prefer: wait` asks for that."""
    seconds = preferred_wait(",".join(request.headers.getlist("Prefer")))
    if seconds is None:
        return json_response(job_document(job), unfinished_status)
    job, granted = context().long_polls.wait(job, seconds, request.environ)
    document = job_document(job)
    if job.status == "succeeded":
        try:
            document["result"] = result_document(context().succeeded(job), with_labels=with_labels)
        except (Unavailable, TooManyReads):
            if request.method != "POST":
                raise
            # The caller must still learn the id of the job that it made.
            return json_response(document, unfinished_status, {"Retry-After": "1"})
    headers = {"Retry-After": "1"} if granted is None else {"Preference-Applied": f"wait={granted}"}
    return json_response(document, 200 if job.ended else unfinished_status, headers)
