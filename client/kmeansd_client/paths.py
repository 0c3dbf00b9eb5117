"""Builds the URL paths of jobs and datasets."""

from urllib.parse import quote

from kmeansd_client.documents import JobOrId, ResultDocument


def id_of(job: JobOrId) -> str:
    if isinstance(job, ResultDocument):
        return job.job_id
    return job if isinstance(job, str) else job.id


def job_path(job: JobOrId, route: str = "") -> str:
    return f"/v1/jobs/{quote(id_of(job), safe='')}{route}"


def dataset_path(dataset_id: str) -> str:
    return f"/v1/datasets/{quote(dataset_id, safe='')}"
