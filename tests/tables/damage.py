"""Random bytes, and small files with a few bytes changed."""

import gzip

import numpy as np

from tests.tables.support import npy_bytes

SEEDS = [
    b'Title\n"",x,y,n\na,1.5,"2,000.5",NA\n\nb,3,4e2,7\nTotal,4.5,5%,7\n',
    b"x;y\r\n1,5;2\r\n3;4.000\r\n",
    b"# x y\n 1  2\n 3  4\n",
    b"id,x\n" + b"1,2.5\n" * 210,
    "x\ty\n1\t2\n".encode("utf-16"),
    b'[{"a": 1, "b": "x"}, {"a": NaN, "b": [1]}]',
    b'{"columns": ["a"], "data": [[1], [2e3]]}',
    b",In,,Out,\nyear,2001,2002,2001,2002\nat,,,,\nMean,1,2,3,4\na,1,:,3 p,4\nb,1,2,3,4\n",
    b't,e\na,"[1 2\n 3]"\nb,[4 5 6]\n',
    b'[{"o": {"a": 1, "v": {"type": 0, "size": 2, "indices": [1], "values": [3]}}}, {"o": null}]',
    b'[{"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 2]}}]',
    b"[1, null]\n[3, true]\n",
    b"@relation r\n@attribute a real\n@attribute 'b' {x,y}\n@data\n1,'x'\n{0 2}\n",
    b"@relation r\n@attribute a real\n@attribute b real\n@data\n1,2,{0.5}\n{0 2}, {3}\n",
    b'n,x\n"a \\"b\\", c",1\n"5\\"\\\\",2\n',
    b'1\x012\x01"n\n3\x01\\N\x01a\x02b\n',
    b"T\nn,x\n\na,1\n,\nT\nn,x\nb,2\n\nSource: me, 2026\n",
    b'text,label\nI paid 5 times,a\n"Where, then",b\n',
    b't,e\na,"[1, None, 3]"\nb,NULL\nc,"[4, 5, 6]"\n',
    b"2 3 2\n0,1 0:1 1:1\n1 2:9\n",
    b"1:0.5 1:1 2:1\n-1:2 qid:1 3:9\n",
    b"%MatrixMarket matrix coordinate unsigned-integer general\n%barcodes\n2 2 1\n1 2 3\n",
    npy_bytes(np.eye(2)),
    npy_bytes(np.zeros(2, [("a", "f4"), ("b", "U2")])),
    gzip.compress(b"1,2\n3,4\n", mtime=0),
]
SIGNS = [bytes([b]) for b in b",;\t \n\r\"'.#-%[]{}01"]
FRAGMENTS = [*SIGNS, b"e", b"\0", b"\xe9", b"\\ud800", b"NaN", b"\n\n"]


def damaged(rng):
    if rng.random() < 0.1:
        return rng.randbytes(rng.randrange(200))
    if rng.random() < 0.3:
        return b"".join(rng.choices(SIGNS, k=rng.randrange(25)))
    content = bytearray(rng.choice(SEEDS))
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(content) + 1)
        insert = rng.choice([b"", rng.randbytes(1), rng.choice(FRAGMENTS), rng.choice(FRAGMENTS)])
        content[start : start + rng.choice([0, 1, 1, 5, 999])] = insert
    return bytes(content)
