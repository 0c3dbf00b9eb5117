"""A named model, with the calls that use and change it."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from kmeansd_client.connection import Connection, logger, warning_codes
from kmeansd_client.documents import Json, Labels, ModelDocument, Profile
from kmeansd_client.forms import Part, form
from kmeansd_client.paths import model_path
from kmeansd_client.targets import Target, format_of, writing


class AsyncModel(ModelDocument):
    """A model's fields as they were last fetched, with coroutines that use and change the model.

    `reference` is `name`, for whichever version is current at each call, or one such as `name@3`.
    """

    def __init__(self, connection: Connection, reference: str, document: Json) -> None:
        super().__init__(document)
        self._connection, self._reference = connection, reference

    async def predict(self, data: object = None, **fields: Any) -> list[int | None]:
        """Returns the label of each new row. Any warning, as of a drift, is logged."""
        answer = await self.predictions(data, **fields)
        for notice in answer.warnings:
            logger.warning("%s: %s", answer.model, notice["message"])
        return answer.labels

    async def predictions(self, data: object = None, **fields: Any) -> Labels:
        """Returns the whole answer: labels, distances, warnings, the `model`, and any `details`."""
        with ExitStack() as cleanup:
            parts = await self._form(data, {**fields, "format": "json"}, cleanup)
            return Labels(await self._connection.json("POST", self._path("/predict"), files=parts))

    async def save_predictions(self, data: object, target: Target, **fields: Any) -> list[str]:
        """Saves the new rows' labels to a path or a binary file. Returns the warnings' codes.

        Without a `format`, the path's suffix gives the format. With neither, it is CSV.
        """
        with ExitStack() as cleanup:
            parts = await self._form(data, {"format": format_of(target, "csv"), **fields}, cleanup)
            body, headers = await self._connection.fetch(
                "POST", self._path("/predict"), files=parts
            )
        with writing(target) as file:
            file.write(body)
        return warning_codes(headers)

    async def profile(self) -> Profile:
        return Profile(await self._connection.json("GET", self._path("/profile")))

    async def plot(self, target: Target | None = None, **query: str) -> bytes:
        """Returns a plot, as a job's `plot` does, and saves it to `target`, if given."""
        return await self._connection.saved(self._path("/plot"), target, "svg", query)

    async def export(self, target: Target | None = None, **query: str) -> bytes:
        """Returns the model as a file's bytes, and saves them to `target`, if given.

        `query` takes `format`, which is by default the target's suffix or else JSON, and that
        format's options.
        """
        return await self._connection.saved(self._path("/export"), target, "json", query)

    async def promote(self, version: int) -> None:
        """Makes that version the current one, whether it is a later or an earlier one."""
        await self._change({"current": version})

    async def name_clusters(self, names: Mapping[Any, str | None]) -> None:
        """Names clusters, by their numbers. None takes a name away, and the others keep theirs."""
        await self._change({"cluster_names": {str(number): name for number, name in names.items()}})

    async def delete(self) -> None:
        """Deletes the whole model or, if it was asked for as `name@3`, that version."""
        await self._connection.delete(self._path())

    async def _change(self, fields: Json) -> None:
        self.update(await self._connection.json("PATCH", self._path(), json=fields))

    async def _form(self, data: object, fields: Json, cleanup: ExitStack) -> list[Part]:
        return await self._connection.transport.run(lambda: form(data, fields, None, cleanup))

    def _path(self, route: str = "") -> str:
        return model_path(self._reference, route)
