"""Which releases are frozen, and a copy of Redis that can be kept in a file."""

import base64
import gzip
import json
import os
from importlib.metadata import version
from pathlib import Path

HERE = Path(__file__).parent
RELEASES = {path.name for path in HERE.iterdir() if (path / "model").is_dir()}
NEW = {version("windwarden")} - RELEASES if os.environ.get("WINDWARDEN_FREEZE") else set()


def write_packed(path, content):
    path.write_bytes(gzip.compress(json.dumps(content).encode(), mtime=0))


def read_packed(path):
    return json.loads(gzip.decompress(path.read_bytes()))


def redis_copy(rig):
    """The installation's keys without its prefix. Those that expire are left out."""
    readers = {
        b"string": lambda key: _text(rig.redis.get(key)),
        b"set": lambda key: list(map(_text, rig.redis.smembers(key))),
        b"hash": lambda key: {_text(field): _text(value) for field, value in rig.redis.hgetall(key).items()},
    }
    # The workers note where their model lies, and the copy must name no path of the machine that made it.
    for farm, stored in rig.redis.hgetall(overviews := f"{rig.prefix}:models").items():
        rig.redis.hset(overviews, farm, json.dumps(json.loads(stored) | {"folder": "model"}))
    lasting = (key for key in rig.redis.scan_iter(f"{rig.prefix}:*") if rig.redis.ttl(key) == -1)
    return {key.decode().partition(":")[2]: readers[rig.redis.type(key)](key) for key in lasting}


def fill_redis(rig, copy):
    raw = base64.b64decode
    for name, value in copy.items():
        key = f"{rig.prefix}:{name}"
        if isinstance(value, dict):
            rig.redis.hset(key, mapping={raw(field): raw(item) for field, item in value.items()})
        elif isinstance(value, list):
            rig.redis.sadd(key, *map(raw, value))
        else:
            rig.redis.set(key, raw(value))


def start_anew(rig):
    """With empty topics and an empty Redis."""
    rig.prefix = rig.env["WINDWARDEN_TOPIC_PREFIX"] = f"{rig.prefix}b"


def _text(raw):
    return base64.b64encode(raw).decode()
