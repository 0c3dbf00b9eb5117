"""A saved result: an uncompressed .npz file, with all that is not an array as JSON in `record`."""

import json
import os
import secrets
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from kmeansd import engine
from kmeansd.base.errors import Unreadable, Unsupported
from kmeansd.engine.algorithms import OBJECTIVES

if TYPE_CHECKING:
    from kmeansd.fitting import Fit

FORMAT = 2
_DAMAGE = (
    *(zipfile.BadZipFile, EOFError, OSError, MemoryError, RuntimeError),
    *(ValueError, TypeError, LookupError, AttributeError, OverflowError),
)


def write(path: str | os.PathLike[str], fields: Mapping[str, Any]) -> None:
    """A file that is there already is replaced only by a whole one."""
    model = fields["_model"].to_dict()
    fields = {**fields, "_model": model, "_model_centers": np.array(model.pop("centers"))}
    arrays: dict[str, Any] = {n: v for n, v in fields.items() if isinstance(v, np.ndarray)}
    record = {"format": FORMAT} | {n: v for n, v in fields.items() if n not in arrays}
    target = Path(path)
    partial = target.with_name(f".{target.name}.{secrets.token_hex(4)}")
    try:
        with partial.open("xb") as file:
            text = np.frombuffer(json.dumps(record).encode(), np.uint8)
            np.savez(file, allow_pickle=False, record=text, **arrays)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def read(path: str | os.PathLike[str], result_type: type["Fit"]) -> "Fit":
    with Path(path).open("rb") as file:
        try:
            arrays = _arrays_in(file)
            record = json.loads(arrays.pop("record").tobytes())
            if (version := record.pop("format")) <= FORMAT:
                model = record["_model"] | {"centers": arrays.pop("_model_centers")}
                fit = result_type(**record | arrays | {"_model": engine.Codebook.from_dict(model)})
                _check_agreement(fit)
                return fit
        except _DAMAGE as error:
            raise Unreadable(
                f"{path} is damaged, or was not written by a result's save()."
            ) from error
    raise Unsupported(f"{path} is in format {version}, from a newer kmeansd. Upgrade kmeansd.")


def _arrays_in(file: IO[bytes]) -> dict[str, np.ndarray]:
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > os.fstat(file.fileno()).st_size:
            raise ValueError("It would expand.")
        return {
            member.filename.removesuffix(".npy"): np.lib.format.read_array(archive.open(member))
            for member in members
        }


def _check_agreement(fit: "Fit") -> None:
    """The kernels trust shapes and labels, and would read past the end of an array."""
    model, clustered = fit._model, np.count_nonzero(fit.labels >= 0)
    k, columns = model.centers.shape
    weights = np.ones(clustered) if fit._weights is None else fit._weights
    scaling = [] if model.attributes or not model.scaling else vars(model.scaling).values()
    agree = (
        k == fit.k == len(fit.sizes) > 0
        and columns > 0
        and np.isfinite(model.centers).all()
        and model.metric in OBJECTIVES
        and model.dtype in ("float32", "float64")
        and all(array.shape == (columns,) for array in scaling)
        and (not model.attributes or model.attributes.encoded_columns == columns)
        and fit.labels.dtype == np.int32
        and fit.labels.shape == (len(fit.distances),)
        and fit.labels.max() < k
        and weights.shape == (clustered,)
    )
    if not agree:
        raise ValueError("Its parts disagree.")
