"""Builds the URL paths of jobs, datasets and models."""

from urllib.parse import quote

from kmeansd_client.documents import JobOrId, ResultDocument
from kmeansd_client.errors import Refused


def id_of(job: JobOrId) -> str:
    if isinstance(job, ResultDocument):
        return job.job_id
    return job if isinstance(job, str) else job.id


def job_path(job: JobOrId, route: str = "") -> str:
    return f"/v1/jobs/{quote(id_of(job), safe='')}{route}"


def dataset_path(dataset_id: str) -> str:
    return f"/v1/datasets/{quote(dataset_id, safe='')}"


def model_path(reference: str, route: str = "") -> str:
    # A URL's `.` and `..` would lead to another route, as would nothing at all.
    if not reference.strip("."):
        raise Refused(f"There is no model {reference!r}.", "not_found", 404)
    return f"/v1/models/{quote(reference, safe='@')}{route}"
