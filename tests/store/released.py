"""Puts what a release stored back into Redis."""

from pathlib import Path

import httpx
import yaml

from kmeansd.runtime.settings import Settings
from service.app import create_app


def stored_by_release(version):
    path = Path(__file__).with_name(f"format_{version}.yaml")
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def as_bytes(value):
    if isinstance(value, list):
        return b"".join(map(as_bytes, value))
    return bytes.fromhex(value["hex"]) if isinstance(value, dict) else value.encode()


def restored_api(everything, redis_server):
    client = redis_server.client
    for key, stored in everything["keys"].items():
        match stored:
            case {"hash": fields}:
                client.hset(key, mapping={name: as_bytes(value) for name, value in fields.items()})
            case {"zset": scores}:
                client.zadd(key, scores)
            case {"list": items}:
                client.rpush(key, *items)
            case _:
                client.sadd(key, *stored["set"])
    app = create_app(Settings(redis_url=redis_server.url))
    return httpx.Client(transport=httpx.WSGITransport(app), base_url="http://localhost")
