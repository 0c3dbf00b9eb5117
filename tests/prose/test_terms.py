import numpy as np
import pytest
from sklearn.feature_extraction.text import TfidfVectorizer

from kmeansd.prose.terms import terms_in
from kmeansd.prose.tf_idf import TfIdf
from kmeansd.prose.topics import topics_of


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("The CARDS weren't in John\u2019s queries: 42", "card weren't john query"),
        ("Café, cafe\u0301 and CAFE", "cafe cafe cafe"),
        ("C++ or C# on an address", "c++ c# address"),
        ("мой пароль", "мой пароль"),
        ("मेरा पासवर्ड", "मेरा पासवर्ड"),
        ("iPhone配送状況、本", "iphone 配送 送状 状況 本"),
        ("ไทย", "ไท ทย"),
        ("?! " + "x" * 41, ""),
    ],
)
def test_the_terms_of_a_text(text, terms):
    assert sorted(terms_in([text])["term"]) == sorted(terms.split())


def test_tf_idf_is_scikit_learns_with_each_term_counted_once():
    texts = ["red red fox", "red hen", "blue fox hen", "blue lonely hen", "nothing shared"]
    embedding, rows = TfIdf.fit(texts)
    theirs = TfidfVectorizer(binary=True, vocabulary=embedding.terms).fit_transform(texts)
    assert sorted(embedding.terms) == ["blue", "fox", "hen", "red"]
    np.testing.assert_allclose(rows.toarray()[:, :-1], theirs.toarray())
    assert rows.toarray()[:, -1].tolist() == [0, 0, 0, 0, 1]


def test_keywords_are_in_excess_and_not_merely_common():
    texts = ["bank cafés", "bank cafés", "bank cafe", "bank loan", "bank loan", "bank"]
    topics = topics_of(texts, np.array([0, 0, 0, 1, 1, 1]), 2)
    assert [topic["keywords"] for topic in topics] == [["cafés", "bank"], ["loan", "bank"]]


def test_names_differ_even_for_like_wordless_and_empty_clusters():
    texts = ["red fox hen owl"] * 3 + ["?"]
    names = [topic["name"] for topic in topics_of(texts, np.arange(4), 5)]
    alike = ["fox, hen, owl", "fox, hen, owl, red", "fox, hen, owl, topic 2"]
    assert names == [*alike, "topic 3", "topic 4"]
