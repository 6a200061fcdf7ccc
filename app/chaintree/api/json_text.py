"""Parses JSON, and says where it is wrong."""

import json
from typing import Any

import orjson

from chaintree.errors import InvalidInput

# An integer with more digits than this is no id, and is read as a float.
MOST_DIGITS = 40


def loaded(text: bytes, cut: tuple[int, int] = (0, 0)) -> Any:
    """`text` may be a part of a body: what is at `cut[0]` in it was at `cut[1]` there."""
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError:
        pass
    # Python's parser lets NaN, 1e999 and lone surrogates by, so that their field can be named.
    try:
        return json.loads(text.decode("utf-8-sig"), parse_int=_whole)
    except json.JSONDecodeError as error:
        reason, place = error.msg.removesuffix(" at"), len(error.doc[: error.pos].encode())
    except UnicodeDecodeError as error:
        reason, place = "the text should be UTF-8", error.start
    except RecursionError:
        reason, place = "it is nested too deeply", 0
    raise not_json(reason, place + (cut[1] - cut[0] if place >= cut[0] else 0))


def not_json(reason: str, place: int) -> InvalidInput:
    return InvalidInput(f"body: not valid JSON at byte {place:,} ({reason})")


def _whole(digits: str) -> float:
    return int(digits) if len(digits) <= MOST_DIGITS else float(digits)
