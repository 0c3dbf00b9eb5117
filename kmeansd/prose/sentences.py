"""Defines what a fit keeps of the sentence model that it used."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from kmeansd.base.errors import EmbeddingUnavailable
from kmeansd.engine import Control
from kmeansd.prose.projection import Projection
from kmeansd.prose.sentence_model import Encoded, sentence_model


@dataclass(frozen=True, eq=False)
class Sentences:
    """Which sentence model a fit used, and the projection that it learned of its vectors."""

    name: str
    weights: str  # the digest of the model's files
    projection: Projection

    @property
    def columns(self) -> list[str]:
        return self.projection.columns

    def encode(self, texts: Sequence[str]) -> Encoded:
        """Runs the fit's model. Raises EmbeddingUnavailable if its files are not the fit's."""
        model = sentence_model(self.name)
        if (model.weights, model.dimensions) != (self.weights, len(self.projection.mean)):
            raise EmbeddingUnavailable(
                self.name,
                f"The fit used the weights {self.weights[:12]!r}, and these are "
                f"{model.weights[:12]!r}. Restore those files, or fit again.",
            )
        return model.encode(texts, Control())

    def to_record(self) -> dict[str, Any]:
        return {"name": self.name, "weights": self.weights, **self.projection.to_record()}
