import json
import os
import subprocess
import sys

import numpy as np
import pytest

from kmeansd.base.errors import EmbeddingUnavailable
from kmeansd.engine import Control, Stopped
from kmeansd.prose.embedding import Embedder
from kmeansd.prose.sentence_model import sentence_model
from tests.tickets import MOST_TOKENS, VOCABULARY, word_vectors, write_model


@pytest.mark.parametrize(
    ("pooling", "pool"),
    [
        ("mean_tokens", lambda tokens: tokens.mean(axis=0)),
        ("max_tokens", lambda tokens: tokens.max(axis=0)),
        ("cls_token", lambda tokens: tokens[0]),
        ("lasttoken", lambda tokens: tokens[-1]),
    ],
)
def test_a_model_has_its_own_pooling_and_length(tmp_path, pooling, pool):
    texts = [["parcel"] * MOST_TOKENS + ["login"], ["refund", "zebra"], ["login"] * MOST_TOKENS]
    model = sentence_model(write_model(tmp_path, pooling))
    vectors, cut = model.encode([" ".join(words) for words in texts], Control())
    for words, vector in zip(texts, vectors, strict=True):
        expected = pool(word_vectors()[[VOCABULARY.index(word) for word in words[:MOST_TOKENS]]])
        np.testing.assert_allclose(vector, expected / np.linalg.norm(expected), atol=1e-6)
    assert cut.tolist() == [True, False, False]


def test_equal_texts_are_embedded_once_with_progress_and_can_be_stopped(tmp_path):
    name, progress = write_model(tmp_path), []
    control = Control().share(1, progress.append)
    Embedder([name], control).fit(["parcel"] * 9 + ["my login"], None)
    assert progress == [0.5, 1]
    control.stop()
    with pytest.raises(Stopped):
        Embedder([name], control).fit(["parcel"], None)


@pytest.mark.parametrize(
    ("file", "content", "reason"),
    [
        ("model.onnx", "junk", "could not be loaded"),
        ("modules.json", '[{"type": "their.Code"}]', "module Code is not supported"),
        ("1_Pooling/config.json", '{"pooling_mode_weightedmean_tokens": true}', "Its pooling"),
    ],
)
def test_a_model_that_cannot_be_followed_is_refused(tmp_path, file, content, reason):
    name = write_model(tmp_path)
    (tmp_path / file).write_text(content)
    with pytest.raises(EmbeddingUnavailable, match=reason):
        sentence_model(name)


ENCODE = """
import json, sys
from kmeansd.base.embedding_names import DEFAULT_MODEL
from kmeansd.engine import Control
from kmeansd.prose.sentence_model import sentence_model
print(json.dumps(sentence_model(DEFAULT_MODEL).encode(sys.argv[1:], Control()).vectors.tolist()))
"""
# The first numbers that sentence-transformers 6.3.0 gives with all-MiniLM-L6-v2, on PyTorch.
THEIRS = {
    "Where is my parcel?": [0.03395, -0.01403, 0.04374, -0.02395],
    "Ça coûte combien, 東京まで?": [0.06262, 0.09308, 0.02978, -0.04598],
    # It is cut at 256 tokens, within its second sentence's repeats.
    "The card was declined at the shop. " * 20 + "Then my password stopped working. " * 40: [
        *(0.03252, -0.00892, -0.03616, -0.00626)
    ],
}


@pytest.mark.slow
def test_the_default_model_gives_the_vectors_of_sentence_transformers():
    """The one test that reaches a hub, and only in CI. Elsewhere it needs a cached model."""
    env = os.environ | ({"HF_HUB_OFFLINE": "0"} if os.environ.get("CI") else {})
    ran = subprocess.run([sys.executable, "-c", ENCODE, *THEIRS], env=env, capture_output=True)
    if b"hub cannot be reached" in ran.stderr and not os.environ.get("CI"):
        pytest.skip("the default sentence model has not been downloaded; set CI=1 to fetch it")
    assert ran.returncode == 0, ran.stderr.decode()
    vectors = np.array(json.loads(ran.stdout))
    np.testing.assert_allclose(vectors[:, :4], list(THEIRS.values()), atol=2e-5)
