"""A large request is read in pieces, and must mean what the standard library says it means."""

import json

import numpy as np
import pytest

from kmeansd.base.errors import Unreadable
from kmeansd.tables import parse_json_request

ROWS = np.random.default_rng(0).normal(size=(20_000, 3)).tolist()
PLAIN = json.dumps(ROWS)[1:-1]


@pytest.mark.parametrize("layout", [{}, {"indent": "\t"}, {"separators": (",", ":")}])
@pytest.mark.parametrize("after", [{}, {"k": [2, 3]}])
def test_plain_rows_come_back_as_a_matrix(layout, after):
    rows = [*ROWS, [1, None, -2e-7]]
    request = parse_json_request(json.dumps({"seed": 1, "data": rows, **after}, **layout).encode())
    np.testing.assert_array_equal(request.pop("data"), np.array(rows, float), strict=True)
    assert request == {"seed": 1, **after}


@pytest.mark.slow
@pytest.mark.parametrize(
    "body",
    [
        *(
            f'{{"data": [{PLAIN}, {oddity}, {PLAIN}]}}'
            for oddity in (
                *("[1, 2]", "[1, 2], [3, 4, 5, 6]", "[]", "7", "null", "[[1, 2, 3]]"),
                *("[1, true, 3]", '[1, "2", 3]', '{"a": 1}', "[1, 2, 9007199254740993]"),
            )
        ),
        f'{{"data": [{PLAIN}, 7]}}',
        f'{{"data": [{PLAIN}], "data": [[1]]}}',
        f'{{"init_options": {{"data": [{PLAIN}]}}, "data": [[1]]}}',
        f'{{"name": "\\"data\\": [[1]]", "x\\"data": [{PLAIN}]}}',
        f'[{{"data": [{PLAIN}]}}]',
    ],
    ids=range(15),
)
def test_anything_unusual_is_read_the_ordinary_way(body):
    assert parse_json_request(body.encode()) == json.loads(body)


@pytest.mark.parametrize(
    "rest",
    [
        ",]}",
        " [1, 2, 3]]}",
        ",, [1, 2, 3]]}",
        ", [1, 2, 03]]}",
        ", [1, 2, nul]]}",
        "}",
        "]]}",
        "]",
        "",
    ],
)
def test_broken_syntax_is_still_refused(rest):
    with pytest.raises(Unreadable):
        parse_json_request(f'{{"data": [{PLAIN}{rest}'.encode())
