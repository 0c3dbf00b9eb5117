"""The asynchronous client, in which every call to the service is written once.

`blocking.py` runs these same coroutines without an event loop.
"""

import math
import os
import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

from kmeansd_client.connection import PROMPT_ANSWER_SECONDS, Connection, warning_codes
from kmeansd_client.documents import (
    Dataset,
    Job,
    JobOrId,
    Json,
    Labels,
    ModelDocument,
    OnProgress,
    Profile,
    ResultDocument,
    Status,
)
from kmeansd_client.errors import KmeansdError
from kmeansd_client.forms import form
from kmeansd_client.models import AsyncModel
from kmeansd_client.paths import dataset_path, id_of, job_path, model_path
from kmeansd_client.targets import Target, format_of, writing
from kmeansd_client.transports import AsyncTransport, Transport
from kmeansd_client.waiting import no_result, poll

LARGEST_PAGE = 200


class AsyncClient:
    """A client for asyncio. It has the arguments and methods of `Client`, as coroutines."""

    _transport: Callable[..., Transport] = AsyncTransport

    def __init__(
        self, url: str, api_key: str | None = None, *, retry_seconds: float = 60, **http: Any
    ) -> None:
        self._connection = Connection(self._transport, url, api_key, retry_seconds, http)
        self.url = self._connection.url

    async def fit(
        self,
        data: object = None,
        *,
        idempotency_key: str | None = None,
        on_progress: OnProgress | None = None,
        wait_seconds: float = math.inf,
        **fields: Any,
    ) -> "AsyncResult":
        """Submits a job, waits for it, and returns its result.

        `data` is rows, an array, a DataFrame, a path or a file, and `fields` are the fields of the
        job request, such as `k`. Raises NoResult unless the job succeeds within `wait_seconds`.

        Ctrl-C, or canceling the task, cancels the job. A job with an `idempotency_key` is left
        running, since the caller can find it again by that key.
        """
        job = await self.submit(
            data, idempotency_key=idempotency_key, on_progress=on_progress, **fields
        )
        try:
            return await self.result(job, on_progress=on_progress, wait_seconds=wait_seconds)
        except BaseException as error:
            if idempotency_key is None and not isinstance(error, KmeansdError):
                with suppress(KmeansdError):
                    await self._connection.json(
                        "POST", job_path(job, "/cancel"), retry_if=lambda _: False, timeout=5
                    )
            raise

    async def submit(
        self,
        data: object = None,
        *,
        idempotency_key: str | None = None,
        on_progress: OnProgress | None = None,
        **fields: Any,
    ) -> Job:
        """Submits a job as `fit` does, and returns it without waiting for it to end."""
        return Job(await self._post("/v1/jobs", data, fields, idempotency_key, on_progress))

    async def wait(
        self,
        job: JobOrId,
        *,
        on_progress: OnProgress | None = None,
        wait_seconds: float = math.inf,
    ) -> Job:
        """Returns the job once it has ended, in whatever way, or as it is after `wait_seconds`."""
        job = await poll(self._connection, job, False, on_progress, wait_seconds)
        job.pop("result", None)
        return job

    async def result(
        self,
        job: JobOrId,
        *,
        labels: bool = True,
        on_progress: OnProgress | None = None,
        wait_seconds: float = math.inf,
    ) -> "AsyncResult":
        """Waits for the job and returns its result.

        Raises NoResult if the job fails, is canceled, or has not ended after `wait_seconds`.
        """
        job = await poll(self._connection, job, labels, on_progress, wait_seconds)
        if job.status != "succeeded":
            raise no_result(job)
        return AsyncResult(self, {"job_id": job.id, **job["result"]})

    async def job(self, job: JobOrId) -> Job:
        """Returns the job as it is now, without waiting."""
        return Job(await self._prompt("GET", job_path(job)))

    async def jobs(self, *, status: Status | None = None, limit: int | None = None) -> list[Job]:
        """Returns the caller's jobs, newest first: all of them, unless there is a `limit`."""
        query = {"status": status} if status else {}
        return [Job(job) for job in await self._list("jobs", limit, query)]

    async def cancel(self, job: JobOrId) -> Job:
        """Cancels the job, unless it has already ended, and returns it."""
        return Job(await self._prompt("POST", job_path(job, "/cancel")))

    async def delete(self, job: JobOrId) -> None:
        """Deletes the job and its data. An unfinished job is canceled first."""
        await self._connection.delete(job_path(job))

    async def labels(self, job: JobOrId, *, details: bool = False) -> Labels:
        """Returns each row's label and distance, and any `details`. They are all held in memory."""
        query = _asking_for(details)
        return Labels(await self._connection.json("GET", job_path(job, "/labels"), params=query))

    async def save_labels(
        self, job: JobOrId, target: Target, *, format: str | None = None, details: bool = False
    ) -> list[str]:
        """Streams the job's labels, and any `details`, to a path or a binary file.

        Without a `format`, the path's suffix gives the format. With neither, it is CSV. It returns
        the codes of any warnings about the details.
        """
        query = {"format": format or format_of(target, "csv"), **_asking_for(details)}
        with writing(target) as file:
            headers = await self._connection.download(job_path(job, "/labels"), file, query)
        return warning_codes(headers)

    async def predict(self, job: JobOrId, data: object = None, **fields: Any) -> Labels:
        """Returns the label of each new row's nearest center, and the distance to that center.

        With `details=True` the answer also has `details` and, for 100 rows or more, `drift`.
        """
        return Labels(
            await self._post(job_path(job, "/predict"), data, dict(**fields, format="json"))
        )

    async def profile(self, job: JobOrId) -> Profile:
        """Returns the job's profile, which says what sets each cluster apart."""
        return Profile(await self._connection.json("GET", job_path(job, "/profile")))

    async def plot(self, job: JobOrId, target: Target | None = None, **query: str) -> bytes:
        """Returns a plot of the job as the bytes of an image, and saves it to `target`, if given.

        `query` takes `kind`, `format` and `size`. The format defaults to the target's suffix, or
        else to SVG.
        """
        return await self._connection.saved(job_path(job, "/plot"), target, "svg", query)

    async def export(self, job: JobOrId, target: Target | None = None, **query: str) -> bytes:
        """Returns the job's model as a file's bytes, as a named model's `export` does."""
        return await self._connection.saved(job_path(job, "/export"), target, "json", query)

    async def model(self, name: str) -> AsyncModel:
        """Returns a named model: `name` for its current version, or `name@3` for that one."""
        return AsyncModel(
            self._connection, name, await self._connection.json("GET", model_path(name))
        )

    async def models(self, *, limit: int | None = None) -> list[ModelDocument]:
        """Returns the caller's models, by name: all of them, unless there is a `limit`."""
        return [ModelDocument(model) for model in await self._list("models", limit, {})]

    async def import_model(
        self,
        name: str,
        path: Target,
        *,
        promote: bool = True,
        idempotency_key: str | None = None,
    ) -> AsyncModel:
        """Adds an exported JSON model, from a path or a binary file, as `name`'s next version."""
        read = Path(path).read_bytes if isinstance(path, str | os.PathLike) else path.read
        content = await self._connection.transport.run(read)
        return await self._add_version(name, promote, idempotency_key, content=content)

    async def save_model(
        self, name: str, job: JobOrId, *, promote: bool = True, idempotency_key: str | None = None
    ) -> AsyncModel:
        """Makes what a job has learned the next version of the model `name`."""
        return await self._add_version(name, promote, idempotency_key, json={"job_id": id_of(job)})

    async def delete_model(self, name: str) -> None:
        """Deletes a whole model or, as `name@3`, a version, even if it can no longer be read."""
        await self._connection.delete(model_path(name))

    async def upload(
        self,
        data: object = None,
        *,
        idempotency_key: str | None = None,
        on_progress: OnProgress | None = None,
        **fields: Any,
    ) -> Dataset:
        """Stores a table as a dataset, which many jobs can then name as `dataset_id`."""
        return Dataset(await self._post("/v1/datasets", data, fields, idempotency_key, on_progress))

    async def dataset(self, dataset_id: str) -> Dataset:
        return Dataset(await self._prompt("GET", dataset_path(dataset_id)))

    async def datasets(self, *, limit: int | None = None) -> list[Dataset]:
        """Returns the caller's datasets, newest first: all of them, unless there is a `limit`."""
        return [Dataset(dataset) for dataset in await self._list("datasets", limit, {})]

    async def delete_dataset(self, dataset_id: str) -> None:
        await self._connection.delete(dataset_path(dataset_id))

    async def methods(self) -> Json:
        """Returns the inits, algorithms, refinements and measures that the service offers."""
        return await self._prompt("GET", "/v1/methods")

    async def close(self) -> None:
        await self._connection.transport.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def _prompt(self, method: str, path: str, **request: Any) -> Json:
        """Sends a request that the service should answer promptly, so with a short timeout."""
        return await self._connection.json(method, path, timeout=PROMPT_ANSWER_SECONDS, **request)

    async def _post(
        self,
        path: str,
        data: object,
        fields: Json,
        key: str | None = None,
        on_progress: OnProgress | None = None,
    ) -> Json:
        """Posts a table and its fields as a form, and returns the JSON answer.

        Without a `key` it makes up an Idempotency-Key, so that a retry creates nothing twice.
        """
        headers = _key_header(key)
        with ExitStack() as cleanup:
            parts = await self._connection.transport.run(
                lambda: form(data, fields, on_progress, cleanup)
            )
            return await self._connection.json(
                "POST", path, files=parts, headers=headers, on_progress=on_progress
            )

    async def _add_version(
        self, name: str, promote: bool, key: str | None, **body: Any
    ) -> AsyncModel:
        """Posts a model's next version, and returns that version."""
        query, path = {"promote": promote}, model_path(name, "/versions")
        added = await self._connection.json(
            "POST", path, params=query, headers=_key_header(key), **body
        )
        return await self.model(f"{added['name']}@{added['version']}")

    async def _list(self, kind: str, limit: int | None, query: Json) -> list[Json]:
        """Fetches pages of a listing until it has `limit` items or there are no more."""
        found: list[Json] = []
        while (wanted := LARGEST_PAGE if limit is None else limit - len(found)) > 0:
            params = {**query, "limit": min(wanted, LARGEST_PAGE)}
            page = await self._prompt("GET", f"/v1/{kind}", params=params)
            found += page[kind]
            if page["next_cursor"] is None:
                break
            query = {**query, "cursor": page["next_cursor"]}
        return found


class AsyncResult(ResultDocument):
    """A job's result, with coroutines that predict, save labels, profile and plot for that job."""

    def __init__(self, client: AsyncClient, document: Json) -> None:
        super().__init__(document)
        self._client = client

    async def predict(self, data: object = None, **fields: Any) -> list[int | None]:
        """Returns the label of each new row."""
        return (await self._client.predict(self.job_id, data, **fields)).labels

    async def save_labels(
        self, target: Target, *, format: str | None = None, details: bool = False
    ) -> list[str]:
        return await self._client.save_labels(self.job_id, target, format=format, details=details)

    async def profile(self) -> Profile:
        return await self._client.profile(self.job_id)

    async def export(self, target: Target | None = None, **query: str) -> bytes:
        return await self._client.export(self.job_id, target, **query)

    async def plot(self, target: Target | None = None, **query: str) -> bytes:
        return await self._client.plot(self.job_id, target, **query)


def _asking_for(details: bool) -> dict[str, str]:
    """Returns the query that asks for details. If none are wanted it is empty, since an earlier
    release refuses the field.
    """
    return {"details": "true"} if details else {}


def _key_header(key: str | None) -> dict[str, bytes]:
    """Returns the header with an Idempotency-Key, which is made up if none is given."""
    return {"Idempotency-Key": (uuid.uuid4().hex if key is None else key).encode()}
