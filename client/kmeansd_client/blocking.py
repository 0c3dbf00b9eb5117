"""The client for code that has no event loop. It wraps `AsyncClient` and adds no logic."""

from collections.abc import Callable, Coroutine, Mapping
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from kmeansd_client.client import AsyncClient, AsyncResult
from kmeansd_client.documents import ModelDocument, ResultDocument
from kmeansd_client.models import AsyncModel
from kmeansd_client.transports import BlockingTransport

P = ParamSpec("P")
T = TypeVar("T")


def _blocking(
    method: Callable[Concatenate[Any, P], Coroutine[Any, Any, T]],
) -> Callable[Concatenate[Any, P], T]:
    """Turns a coroutine method into a plain one, which runs it on the wrapper's `_calls`.

    Over a BlockingTransport the coroutine never suspends, so one `send` runs it to its end.
    """

    @wraps(method)
    def call(self: Any, /, *args: P.args, **kwargs: P.kwargs) -> T:
        try:
            method(self._calls, *args, **kwargs).send(None)
        except StopIteration as done:
            return done.value
        raise AssertionError("Nothing suspends over a BlockingTransport.")

    return call


def _with_blocking_result(method: Callable[P, AsyncResult]) -> "Callable[P, Result]":
    """Wraps a method so that it returns a `Result` instead of an `AsyncResult`."""

    @wraps(method)
    def call(*args: P.args, **kwargs: P.kwargs) -> "Result":
        return Result(method(*args, **kwargs))

    return call


def _with_blocking_model(method: Callable[P, AsyncModel]) -> "Callable[P, Model]":
    """Wraps a method so that it returns a `Model` instead of an `AsyncModel`."""
    return wraps(method)(lambda *args, **kwargs: Model(method(*args, **kwargs)))


class _BlockingCalls(AsyncClient):
    _transport = BlockingTransport


class Client:
    """A client for the kmeansd service at `url`. Threads may share one client.

    While the service is unreachable or busy, a request is repeated for up to `retry_seconds`. Other
    keywords, such as `verify` and `proxy`, go to httpx.
    """

    def __init__(
        self, url: str, api_key: str | None = None, *, retry_seconds: float = 60, **http: Any
    ) -> None:
        self._calls = _BlockingCalls(url, api_key, retry_seconds=retry_seconds, **http)
        self.url = self._calls.url

    fit = _with_blocking_result(_blocking(AsyncClient.fit))
    result = _with_blocking_result(_blocking(AsyncClient.result))
    submit = _blocking(AsyncClient.submit)
    wait = _blocking(AsyncClient.wait)
    job = _blocking(AsyncClient.job)
    jobs = _blocking(AsyncClient.jobs)
    cancel = _blocking(AsyncClient.cancel)
    delete = _blocking(AsyncClient.delete)
    labels = _blocking(AsyncClient.labels)
    save_labels = _blocking(AsyncClient.save_labels)
    predict = _blocking(AsyncClient.predict)
    profile = _blocking(AsyncClient.profile)
    plot = _blocking(AsyncClient.plot)
    export = _blocking(AsyncClient.export)
    model = _with_blocking_model(_blocking(AsyncClient.model))
    import_model = _with_blocking_model(_blocking(AsyncClient.import_model))
    save_model = _with_blocking_model(_blocking(AsyncClient.save_model))
    models = _blocking(AsyncClient.models)
    delete_model = _blocking(AsyncClient.delete_model)
    upload = _blocking(AsyncClient.upload)
    dataset = _blocking(AsyncClient.dataset)
    datasets = _blocking(AsyncClient.datasets)
    delete_dataset = _blocking(AsyncClient.delete_dataset)
    methods = _blocking(AsyncClient.methods)
    close = _blocking(AsyncClient.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Result(ResultDocument):
    """A job's result, with methods that predict, save labels, profile and plot for that job."""

    def __init__(self, calls: AsyncResult) -> None:
        super().__init__(calls)
        self._calls = calls

    predict = _blocking(AsyncResult.predict)
    save_labels = _blocking(AsyncResult.save_labels)
    profile = _blocking(AsyncResult.profile)
    plot = _blocking(AsyncResult.plot)
    export = _blocking(AsyncResult.export)


class Model(ModelDocument):
    """A model's fields as they were last fetched, with methods that use and change the model."""

    def __init__(self, calls: AsyncModel) -> None:
        super().__init__(calls)
        self._calls = calls

    predict = _blocking(AsyncModel.predict)
    predictions = _blocking(AsyncModel.predictions)
    save_predictions = _blocking(AsyncModel.save_predictions)
    profile = _blocking(AsyncModel.profile)
    plot = _blocking(AsyncModel.plot)
    export = _blocking(AsyncModel.export)
    delete = _blocking(AsyncModel.delete)

    def promote(self, version: int) -> None:
        """Makes that version the current one, whether it is a later or an earlier one."""
        _blocking(AsyncModel.promote)(self, version)
        self.update(self._calls)

    def name_clusters(self, names: Mapping[Any, str | None]) -> None:
        """Names clusters, by their numbers. None takes a name away, and the others keep theirs."""
        _blocking(AsyncModel.name_clusters)(self, names)
        self.update(self._calls)
