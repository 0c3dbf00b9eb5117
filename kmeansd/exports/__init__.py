"""Writes a model in the formats in which it can be used elsewhere.

To add a format, give it an entry in `FORMATS`, and declare any options of its own in
`ExportOptions`. The routes, the spec and `Fit.export` follow from those.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from kmeansd.base.errors import Invalid
from kmeansd.engine.job.fields import check_names, read_value
from kmeansd.options import declared
from kmeansd.options.export import ExportOptions
from kmeansd.pipeline.finished import Finished


class Format(NamedTuple):
    """One format of export. Its name in `FORMATS` is also the ending of its files."""

    media_type: str
    write: Callable[[Finished, ExportOptions], bytes]
    options: tuple[str, ...] = ()  # those of `ExportOptions` that it takes


# These two import their libraries only when first used, since that is slow.
def _sql(finished: Finished, options: ExportOptions) -> bytes:
    from kmeansd.exports.sql import to_sql

    prefix = options.column_prefix or ""
    return to_sql(finished.model(), options.table, options.dialect, prefix).encode()


def _onnx(finished: Finished, _: ExportOptions) -> bytes:
    try:
        from kmeansd.exports.onnx_graph import to_onnx
    except ImportError as error:
        raise Invalid(
            f"Format onnx needs a package that is missing ({error}). Install kmeansd[onnx], or "
            "use format sql or json.",
            "/format",
        ) from None
    return to_onnx(finished.model())


FORMATS = {
    "json": Format("application/json", lambda finished, _: finished.exported().to_json()),
    "sql": Format("application/sql", _sql, ("table", "dialect", "column_prefix")),
    "onnx": Format("application/octet-stream", _onnx),
}


def export(finished: Finished, format_name: str, fields: Mapping[str, Any]) -> bytes:
    """Returns the model in one of the `FORMATS`. `fields` are the `ExportOptions` that were given.

    Raises Invalid for an option that the format does not take.
    """
    chosen, known = FORMATS[format_name], declared(ExportOptions)
    check_names(fields, known)
    given = {n: read_value(n, known[n].kind, v) for n, v in fields.items() if v is not None}
    for name in given:
        if name not in chosen.options:
            takers = " or ".join(other for other, each in FORMATS.items() if name in each.options)
            raise Invalid(f"{name} is for format {takers}, not {format_name}.", f"/{name}")
    return chosen.write(finished, ExportOptions(**given))
