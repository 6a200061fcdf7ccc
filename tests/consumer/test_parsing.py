import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from redis.connection import Encoder

from chaintree.consumer.parsing import dead_letter, parse_alike, parse_entry
from chaintree.errors import InvalidInput
from chaintree.store.inputs.entries import EntryId, InputEntry

NAMES = st.sampled_from([b"model", b"x", b"y", b"id", b"reference", b"reason"]) | st.binary()
VALUES = st.binary() | st.sampled_from(
    [b"m", b"1", b"-1e308", b"inf", b"null", b"[true]", b'{"": 1}', b'{"\\ud800": 1}', b"9" * 400]
)


@settings(max_examples=300)
@given(st.dictionaries(NAMES, VALUES, max_size=2))
def test_any_entry_gives_an_observation_or_a_dead_letter_with_one_reason(changes):
    fields = {b"model": b"m", b"x": b"1", b"y": b"2"} | changes
    entry = InputEntry(EntryId(1, 0), [part for pair in fields.items() for part in pair])
    try:
        _, observation = parse_entry(entry, max_bytes=1000)
    except InvalidInput as error:
        letter = dead_letter(entry, str(error))
        assert letter[::2].count(b"reason") == 1
        assert letter[1].decode().isprintable()
    else:
        assert observation.y is None or math.isfinite(observation.y)


SOUND = [(b"model", b"m"), (b"x", b'{"a": 1}'), (b"y", b"2")]
ODD = st.sampled_from([b"1_0", b"nan", b"NaN", b"[NaN]", b"1,2", b" 3 ", b"", b"9" * 30, b"\xff"])
PAIRS = st.tuples(NAMES | st.just(b"weight"), VALUES | ODD)


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 3), st.booleans(), PAIRS), max_size=2), st.booleans())
def test_entries_read_together_are_read_as_each_alone(changes, is_for_all):
    pairs = list(SOUND)
    for place, replaces, pair in changes:
        pairs[place : place + replaces] = [pair]
    page = [pairs if is_for_all else SOUND, pairs]
    entries = [InputEntry(EntryId(), [part for pair in one for part in pair]) for one in page]
    together = parse_alike(entries, max_bytes=300)
    assert together is not None or changes
    if together is not None:
        alone = [parse_entry(entry, max_bytes=300) for entry in entries]
        assert [(*one, one[1].has_y) for one in together] == [(*one, one[1].has_y) for one in alone]


def parsed(**fields):
    """Of an entry as redis-py would send it."""
    encode = Encoder("utf-8", "strict", False).encode
    fields = {"model": "m", "x": 1, "y": 2} | fields
    entry = InputEntry(EntryId(1, 0), [encode(part) for pair in fields.items() for part in pair])
    return parse_entry(entry, max_bytes=1000)[1]


@pytest.mark.parametrize(
    ("sent", "number"),
    [
        (np.float64(1.5), 1.5),
        (np.float64(2e-7), 2e-7),
        (np.float64(3e20), 3e20),
        (repr(np.float32(0.25)), 0.25),
        (repr(np.longdouble(0.5)), 0.5),
        (repr(np.uint8(7)), 7),
        (repr(np.int64(12)), 12),
    ],
)
def test_a_numpy_number_is_a_number(sent, number):
    row = parsed(x=sent, y=sent, weight=sent, reference=sent)
    assert (row.x, row.y, row.weight, row.reference) == ({"0": number}, number, number, number)


@pytest.mark.parametrize("sent", ["null", math.nan, np.float64("nan")])
def test_a_label_may_be_unknown(sent):
    assert parsed(y=sent).y is None


@pytest.mark.parametrize("sent", ["", "1_0", "np.float64(1_0)", "np.str_('1')", np.float64("inf")])
def test_a_label_that_is_no_number_is_refused(sent):
    with pytest.raises(InvalidInput, match=r"^y: "):
        parsed(y=sent)


@pytest.mark.parametrize("first", [2**53, 2**63, 10**25, -(2**63)])
def test_long_ids_stay_apart(first):
    ids = range(first, first + 3)
    assert [parsed(x=f'{{"item": {id}}}').x["item"] for id in ids] == list(map(str, ids))
