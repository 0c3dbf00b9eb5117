"""Small texts on three topics, and a sentence model that is small enough to work out by hand."""

import json
from itertools import product

import numpy as np

TOPICS = [
    ["parcel", "delivery", "courier", "package"],
    ["password", "login", "account", "username"],
    ["refund", "invoice", "charge", "payment"],
]
OTHER_WORDS = ["zebra", "violin", "glacier"]
_FORMS = ["Where is my {} and my {}?", "I have a {} but no {}", "The {} is not on the {}!"]
TEXTS = [
    form.format(first, second)
    for words in TOPICS
    for form, first, second in product(_FORMS, words, words)
    if first != second
]
CLASSES = np.repeat(range(3), len(TEXTS) // 3)
OFF_TOPIC = "The zebra is on the glacier"
VOCABULARY = ["[UNK]", *(word for words in TOPICS for word in words), *OTHER_WORDS]
MOST_TOKENS = 16


def word_vectors(seed=0):
    """A topic's words lie near one axis, and each other word on an axis of its own."""
    axes = [7, *np.repeat(range(3), 4), 3, 4, 5]
    vectors = np.eye(8)[axes] + 0.1 * np.random.default_rng(seed).standard_normal((len(axes), 8))
    vectors[0] *= 0.01
    return vectors.astype(np.float32)


def write_model(folder, pooling="mean_tokens", seed=0):
    """Writes a model whose tokens' vectors are `word_vectors`, and returns its name."""
    import tokenizers
    from onnx import TensorProto, helper, numpy_helper

    (folder / "1_Pooling").mkdir(parents=True)
    (folder / "1_Pooling/config.json").write_text(json.dumps({f"pooling_mode_{pooling}": True}))
    (folder / "sentence_bert_config.json").write_text(json.dumps({"max_seq_length": MOST_TOKENS}))
    ids = {word: number for number, word in enumerate(VOCABULARY)}
    tokenizer = tokenizers.Tokenizer(tokenizers.models.WordLevel(ids, "[UNK]"))
    tokenizer.pre_tokenizer = tokenizers.pre_tokenizers.Whitespace()
    tokenizer.save(str(folder / "tokenizer.json"))
    graph = helper.make_graph(
        [helper.make_node("Gather", ["table", "input_ids"], ["tokens"])],
        "words",
        [helper.make_tensor_value_info("input_ids", TensorProto.INT64, ["texts", "length"])],
        [helper.make_tensor_value_info("tokens", TensorProto.FLOAT, ["texts", "length", 8])],
        [numpy_helper.from_array(word_vectors(seed), "table")],
    )
    model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 15)])
    (folder / "model.onnx").write_bytes(model.SerializeToString())
    return str(folder)


def is_by_topic(labels):
    """Says whether the labels put the `TEXTS` into their three topics."""
    return len(set(labels)) == len(set(zip(labels, CLASSES, strict=True))) == 3
