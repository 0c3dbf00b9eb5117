"""The schemas of requests. They validate what callers send, and the spec is made from them."""

from marshmallow import Schema

from kmeansd import exports, plots
from kmeansd.base.model_names import LAST_VERSION
from kmeansd.options import GROUPS, ReadingOptions
from kmeansd.options.export import ExportOptions
from kmeansd.options.job import LIFETIME
from kmeansd.options.kinds import Choice, ClusterNames, Flag, Integer, Text
from kmeansd.store import STATUSES
from service.schemas.fields import Rows, Strict, fields_for

_DATA = Strict(Rows(), "The table. Each item is a row: an array, an object or a lone number.")
_TABLE = {"data": _DATA, **fields_for(ReadingOptions)}
_OPTIONS = {name: field for group in GROUPS.values() for name, field in fields_for(group).items()}

JobRequest = Schema.from_dict({"data": _DATA, **_OPTIONS}, name="JobRequest")

DatasetRequest = Schema.from_dict(
    {
        **_TABLE,
        "name": Strict(Text(255), "A name for people. By default the file's."),
        "ttl_seconds": Strict(LIFETIME, "How long it is kept; 0 keeps it. By default 7 days."),
    },
    name="DatasetRequest",
)


class NoQuery(Schema):
    pass


class PageQuery(Schema):
    limit = Strict(Integer(1, 200), "The most to return.", 50)
    cursor = Strict(Text(64), "The `next_cursor` of the page before.")


class JobPageQuery(PageQuery):
    status = Strict(Choice(*STATUSES), "Only jobs in this state.")


class ResultQuery(Schema):
    labels = Strict(Flag(), "Whether the result holds the labels.", True)


class LabelsQuery(Schema):
    format = Strict(
        Choice("json", "csv", "npy", "parquet"), "Overrides `Accept`. By default `json`."
    )
    details = Strict(
        Flag(), "Adds each row's runner-up, how unusual it is, and why. By default `false`."
    )


PredictRequest = LabelsQuery.from_dict(
    {**_TABLE, "dataset_id": _OPTIONS["dataset_id"]}, name="PredictRequest"
)


class PlotQuery(Schema):
    kind = Strict(
        Choice(*plots.KINDS),
        "The rows, coloured by cluster; how the candidates compare; the clusters' means; or the "
        "flows of rows since the fit that was followed.",
        "clusters",
    )
    format = Strict(Choice("svg", "png"), "Overrides `Accept`. By default `svg`.")
    size = Strict(Choice("regular", "compact"), "`compact` suits a phone.", "regular")


ExportQuery = Schema.from_dict(
    {
        "format": Strict(Choice(*exports.FORMATS), "What to write the model as.", "json"),
        **fields_for(ExportOptions),
    },
    name="ExportQuery",
)


class VersionQuery(Schema):
    promote = _OPTIONS["promote"]


class VersionRequest(VersionQuery):
    job_id = Strict(Text(64), "A job that has succeeded.")


class ModelChange(Schema):
    current = Strict(Integer(1, LAST_VERSION), "The version that is to be the current one.")
    cluster_names = Strict(
        ClusterNames(), "By a cluster's number: its name, or null for none. Others keep theirs."
    )
