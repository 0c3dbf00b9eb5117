"""Finds a sentence model's files, in a folder or on a model hub. Only data is read, never code."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kmeansd.base.errors import EmbeddingUnavailable

_POOLING, _LENGTH = "1_Pooling/config.json", "sentence_bert_config.json"
_NETWORKS = ("onnx/model.onnx", "model.onnx")
_SETTINGS = (
    "config.json",
    "modules.json",
    "tokenizer.json",
    "tokenizer_config.json",
    _LENGTH,
    _POOLING,
)
_POOLINGS = {
    "pooling_mode_mean_tokens": "mean",
    "pooling_mode_cls_token": "cls",
    "pooling_mode_max_tokens": "max",
    "pooling_mode_lasttoken": "lasttoken",
}
_STEPS = ("Transformer", "Pooling", "Normalize")
# For a model that states no length of its own.
_USUAL_TOKENS = 512


@dataclass(frozen=True)
class ModelFiles:
    """A sentence model's network and tokenizer, with the way in which it is meant to be used."""

    network: Path
    tokenizer: Path
    pooling: str
    most_tokens: int

    @classmethod
    def of(cls, name: str) -> "ModelFiles":
        """Finds the files of a folder or a hub's id, and downloads any that are not yet here."""
        folder = home = Path(name) if Path(name).is_dir() else _from_hub(name, _NETWORKS)
        network, tokenizer = _first_file(folder, _NETWORKS), folder / "tokenizer.json"
        if not (network and tokenizer.is_file()):
            raise EmbeddingUnavailable(name, "It needs onnx/model.onnx and tokenizer.json.")
        config = _json(folder, "config.json")
        # A conversion to ONNX often leaves the pooling and the length with the model it came from.
        origin = config.get("_name_or_path", "")
        if folder != Path(name) and not (folder / _POOLING).exists() and _is_hub_id(origin):
            home = _from_hub(origin, [_POOLING])
        steps = [step["type"].rpartition(".")[2] for step in _json(home, "modules.json")]
        if others := [step for step in steps if step not in _STEPS]:
            raise EmbeddingUnavailable(name, f"Its module {others[0]} is not supported.")
        most_tokens = _json(home, _LENGTH).get("max_seq_length") or min(
            _json(folder, "tokenizer_config.json").get("model_max_length", _USUAL_TOKENS),
            config.get("max_position_embeddings", _USUAL_TOKENS),
        )
        return cls(network, tokenizer, _pooling(name, _json(home, _POOLING)), int(most_tokens))

    def digest(self) -> str:
        """Returns a SHA-256 of all that decides a text's vector."""
        whole = hashlib.sha256(f"{self.pooling} {self.most_tokens}".encode())
        # A large network keeps its weights in files beside it.
        for path in [*sorted(self.network.parent.glob("model.onnx*")), self.tokenizer]:
            with path.open("rb") as file:
                whole.update(hashlib.file_digest(file, "sha256").digest())
        return whole.hexdigest()


def _pooling(name: str, config: dict[str, Any]) -> str:
    """Returns how the tokens' vectors become the text's. With no `config` it is their mean."""
    modes = [
        _POOLINGS.get(key, str(value))
        for key, value in config.items()
        if key.startswith("pooling_mode") and value
    ]
    if len(modes) > 1 or not set(modes) <= set(_POOLINGS.values()):
        raise EmbeddingUnavailable(name, "Its pooling is not one of mean, cls, max and last token.")
    return modes[0] if modes else "mean"


def _is_hub_id(name: str) -> bool:
    return name.count("/") == 1 and not name.startswith(("/", ".", "~"))


def _json(folder: Path, path: str) -> Any:
    """Returns one of a model's JSON files, which is empty if the model lacks it."""
    return json.loads((folder / path).read_bytes()) if (folder / path).is_file() else {}


def _first_file(folder: Path, paths: Sequence[str]) -> Path | None:
    return next((folder / path for path in paths if (folder / path).is_file()), None)


def _from_hub(name: str, wanted: Sequence[str]) -> Path:
    """Returns a folder with a model's settings, and any of the `wanted` files that it has.

    The hub is not asked once the cache has one of those, so a model's weights stay as they are.
    """
    if not _is_hub_id(name):
        raise EmbeddingUnavailable(name, "It is neither a folder nor a hub's id, like owner/model.")
    from huggingface_hub import errors, snapshot_download

    def fetch(patterns: Sequence[str], **options: Any) -> Path:
        return Path(snapshot_download(name, allow_patterns=list(patterns), **options))

    everything = [*_SETTINGS, *wanted, *(f"{path}?data" for path in wanted)]
    with suppress(errors.LocalEntryNotFoundError):
        if _first_file(cached := fetch(everything, local_files_only=True), wanted):
            return cached
    try:
        # The wanted files come last, so that a download that broke off is not taken for whole.
        fetch([pattern for pattern in everything if pattern not in wanted])
        return fetch(everything)
    except (errors.HfHubHTTPError, errors.LocalEntryNotFoundError) as error:
        reason = f"The hub cannot be reached, or does not offer it ({type(error).__name__})."
        raise EmbeddingUnavailable(name, reason) from error
