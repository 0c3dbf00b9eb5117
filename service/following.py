"""Finds the version or the job that a request for a job follows."""

from collections.abc import Mapping
from typing import Any

from flask import g

from kmeansd.base.model_names import ModelRef
from kmeansd.jobs.succeeded import likely_shape
from kmeansd.jobs.versions import stored_export
from kmeansd.pipeline.following import Followed
from kmeansd.store import NotFound
from service.context import context
from service.heavy_reads import heavy_read_if_large
from service.routes.results import succeeded_job


def followed_by(fields: Mapping[str, Any]) -> Followed | None:
    """Returns what `follows` names or else the current version of `model`, if there is either.

    Its name is that of the very version, as in `churn@3`, or the job's id. A fit of texts cannot
    follow, so it starts afresh unless `follows` is given.
    """
    by_default = "follows" not in fields
    asked = fields.get("follows", fields.get("model", "none"))
    if asked == "none" or (by_default and fields.get("text_columns")):
        return None
    if (ref := ModelRef.parse(asked)) is None:
        succeeded = succeeded_job(asked)
        k, columns = likely_shape(succeeded.job)
        heavy_read_if_large(columns=columns, cells=k * columns)
        return Followed(asked, succeeded.model(), succeeded.result(), succeeded.job.options)
    models = context().store.models
    try:
        version = models.version(g.owner, ref)
    except NotFound:
        if by_default:
            return None
        raise
    heavy_read_if_large(cells=version.size_bytes)
    followed = Followed.of(str(version.ref), stored_export(models, version))
    finds_texts_again = followed.model.embedding_name and fields.get("prepare") == "auto"
    return None if by_default and finds_texts_again else followed
