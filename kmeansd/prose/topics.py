"""Names clusters of texts by their keywords: the terms that each has most in excess of the rest."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kmeansd.engine.job.result import Topic
from kmeansd.engine.runtime.arrays import Ints
from kmeansd.prose.terms import commonest_terms, presence, terms_in

KEYWORDS, KEYWORDS_IN_A_NAME = 10, 3
MOST_TERMS = 100_000


def topics_of(texts: Sequence[str], labels: Ints, k: int) -> list[Topic]:
    """Returns the topic of each of k clusters. No two have the same name."""
    keywords = _keywords(texts, labels, k)
    return [
        {"name": name, "keywords": own}
        for name, own in zip(_names(keywords), keywords, strict=True)
    ]


def keyword_presence(texts: Sequence[str], topics: Sequence[Topic]) -> tuple[list[str], Any]:
    """Returns all the topics' keywords, and a sparse matrix with 1 where a text has one."""
    keywords = [word for topic in topics for word in topic["keywords"]]
    spellings = dict(terms_in(keywords).sort("spelling").select("term", "spelling").iter_rows())
    # The profile needs a column, even if no text has a word.
    spellings = spellings or {"": "(no keyword)"}
    return list(spellings.values()), presence(terms_in(texts), list(spellings), len(texts))


def _keywords(texts: Sequence[str], labels: Ints, k: int) -> list[list[str]]:
    """Returns each cluster's keywords, the strongest first.

    With p the share of its texts that have a term, and q that of the others, the term's strength is
    p log(p / q): it must be both common in the cluster and rarer outside it.
    """
    from scipy.sparse import csr_array

    uses = terms_in(texts)
    terms, count = commonest_terms(uses, MOST_TERMS), len(texts)
    members = csr_array((np.ones(count), (labels, np.arange(count))), (k, count))
    inside = members @ presence(uses, terms["term"].to_list(), count)
    totals, spellings = terms["texts"].to_numpy(), terms["spelling"].to_list()
    keywords = []
    for cluster, size in enumerate(np.bincount(labels, minlength=k)):
        own = slice(*inside.indptr[cluster : cluster + 2])
        columns, counts = inside.indices[own], inside.data[own]
        # One more text among the others, which half has every term, keeps q above 0.
        p, q = counts / size, (totals[columns] - counts + 0.5) / (count - size + 1)
        strengths = p * np.log(p / q) if size < count else p
        strongest = np.lexsort((columns, -strengths))[:KEYWORDS]
        keywords.append([spellings[column] for column in columns[strongest]])
    return keywords


def _names(keywords: list[list[str]]) -> list[str]:
    """Joins each cluster's first keywords, with one more if an earlier cluster has just those."""
    names, taken = [], set[frozenset[str]]()
    for cluster, own in enumerate(keywords):
        first = own[:KEYWORDS_IN_A_NAME]
        choices = [first, *([*first, word] for word in own[KEYWORDS_IN_A_NAME:])]
        words = next((each for each in choices if each and frozenset(each) not in taken), None)
        taken.add(frozenset(words or ()))
        names.append(", ".join(words or [*first, f"topic {cluster}"]))
    return names
