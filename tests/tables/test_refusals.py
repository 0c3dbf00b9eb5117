"""Each piece of advice in a refusal is taken from its words and followed, and must succeed."""

import ast
import re

import pytest

from kmeansd.base.errors import InputError
from tests.tables.support import matrix_of, read, workbook

VALUE = r"(?:'[^']*'|true|false|[0-9]+)"
SELECTION = {"columns", "id_column", "missing", "prepare", "category_columns"}


def value_of(text):
    return ast.literal_eval(text.title() if text in ("true", "false") else text)


def advice_in(message):
    for option, values in re.findall(rf"(\w+) to ({VALUE}(?: or {VALUE})?)", message):
        yield from ({option: value_of(value)} for value in re.findall(VALUE, values))
    for value, option in re.findall(rf"(?:add|name) ({VALUE}) (?:to|in) (\w+)", message):
        yield {option: [value_of(value)]}
    for value in re.findall(rf"name ({VALUE}) as id_column", message):
        yield {"id_column": value_of(value)}
    if sheets := re.search(r"(?:sheet to one of|The sheets are) (.*)", message):
        yield from ({"sheet": value_of(name)} for name in re.findall(VALUE, sheets[1]))
    if encoding := re.search(r"Set encoding to the file's own, such as (\w+)", message):
        yield {"encoding": encoding[1]}


def cluster(content, **options):
    selection = {name: options.pop(name) for name in SELECTION & options.keys()}
    return matrix_of(read(content, **options), **selection)


REFUSED = {
    "a code among numbers": "dept,a\n07,1\n08,2\n2B,9\n",
    "a word for no value": "a\n1\n2\nwithheld\n",
    "a word in a sheet": workbook({"S": [["a", "b"], [1, 1], [2, 2], ["withheld", 3]]}),
    "a word in JSON": '[{"a": 1, "b": 1}, {"a": "withheld", "b": 2}]',
    "strings in JSON": '[{"a": "0.5"}, {"a": "7.5"}]',
    "digits in JSON": '[{"a": "5", "t": "x"}, {"a": "7", "t": "y"}]',
    "a string among numbers": '[[1, 2], ["3", 4]]',
    "only words": "a\nred\nblue\nred\n",
    "only booleans": "a\ntrue\nfalse\n",
    "a second row of names": "x,y\nfoo,foo\n1,2\n3,4\n",
    "a row of plain words": "x,y\nheight,weight\n1,2\n3,4\n",
    "a second row of numbers": "at,a,\n,1,2\nB,3,4\nC,0,1\nD,5,6\n",
    "a header of numbers": "500,510\n0.5,0.25\n0.75,0.5\n0.25,0.5\n",
    "a word in the first row": "oops,2\n3,4\n5,6\n",
    "a line of counts above": "3 2\n1 2 3\n4 5 6\n7 8 9\n",
    "too few names": "x,y\n1,5,2,5\n3,5,4,5\n",
    "thousands or a fraction": "x;y\n1.234;1\n2.345;2\n",
    "two decimal marks": "x;y\n1.5;1\n2,5;2\n3.5;3\n",
    "one column or two": "x\n1,5\n2,5\n",
    "a stray decimal comma": "1\n2\n3,5\n4\n",
    "commas or spaces": "1,12 kg\n2,13 kg\n",
    "an infinity": "x,y\n1,2\n3,-inf\n",
    "a huge number": "x,y\n1,2\n3,1e200\n",
    "a gap in every row": "x,y\n1,\n,2\n",
    "a shortened vector": "n,v\n1,[1 2 ... 3]\n",
    "cp932": '[{"表": 1}, {"表": 2}]'.encode("cp932"),
}


@pytest.mark.parametrize("content", REFUSED.values(), ids=REFUSED)
def test_all_advice_works(content, unisolated):
    with pytest.raises(InputError) as caught:
        cluster(content)
    ways_out = list(advice_in(caught.value.detail))
    assert ways_out, caught.value.detail
    for options in ways_out:
        assert cluster(content, **options).points.size, options
