"""Reading a body in slices gives what reading it whole would."""

import asyncio
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter

from chaintree.api import outline, parsing
from chaintree.api.settings import ApiSettings
from chaintree.errors import InvalidInput, TooLarge
from chaintree.learn.observation import Observation
from chaintree.messages import BatchUpdate, OneUpdate

PARSER = parsing.Parser(OneUpdate, BatchUpdate, TypeAdapter(list[Observation]))
ROW = b'{"x": 1, "y": 2}'
ROWS = b",".join([ROW] * 2000)

TEXT = st.text('\\"[]{},: aé\n', min_size=1, max_size=8) | st.just('"observations": [')
X = st.dictionaries(TEXT, TEXT | st.integers(0, 9) | st.none(), max_size=3) | st.just([1, 2])
BATCH = st.lists(st.fixed_dictionaries({"x": X, "y": st.integers(0, 9)}), max_size=8)


def batch(rows, rest=b""):
    return b'{"model": "m", "observations": [%s]%s}' % (rows, rest)


def parse(body, **settings):
    return asyncio.run(PARSER.parse(body, ApiSettings(**settings)))


def parse_finely(body, step, size):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(outline, "STEP", step)
        patch.setattr(parsing, "SLICE", size)
        return parse(body)


@given(BATCH, st.integers(1, 40), st.integers(1, 80), st.sampled_from([None, 1]))
def test_slices_give_the_same_rows_wherever_they_fall(rows, step, size, indent):
    whole = {"observations": rows, "model": "m"}
    body = json.dumps(whole, indent=indent, ensure_ascii=False).encode()
    assert parse_finely(body, step, size) == BatchUpdate.model_validate(whole)


@pytest.mark.parametrize("size", [1, 20, 40])
def test_slices_accept_a_spoiled_body_only_if_it_is_still_valid(size):
    body = batch(b'{"x":{"a":"],\\""},"y":1},{"x":[1,2],"y":2},' + ROW)
    for place in range(len(body)):
        for change in (b"", b",", b'"', b"]", b"}", b"\\", b",,"):
            spoiled = body[:place] + change + body[place + 1 :]
            try:
                expected = BatchUpdate.model_validate(json.loads(spoiled))
            except ValueError:
                with pytest.raises(InvalidInput):
                    parse_finely(spoiled, 64, size)
            else:
                assert parse_finely(spoiled, 64, size) == expected


@pytest.mark.parametrize("body", [batch(ROWS + b",?," + ROWS), batch(ROWS, b", ?")])
def test_a_syntax_error_is_placed_within_the_whole_body(body):
    with pytest.raises(InvalidInput, match=f"at byte {body.index(b'?'):,} "):
        parse(body)


def test_rows_given_twice_are_refused():
    with pytest.raises(InvalidInput, match="twice"):
        parse(batch(ROWS, b', "observations": [%s]' % ROW))


@pytest.mark.parametrize("last", [ROW, b'{"y": 1}', b'{"x": {"id": 18446744073709551615}, "y": 1}'])
def test_a_batch_that_fits_a_long_slice_is_read_as_in_short_ones(last):
    def outcome(seconds):
        try:
            return asyncio.run(PARSER.parse(batch(ROWS + b"," + last), ApiSettings(), seconds))
        except InvalidInput as error:
            return str(error), error.rows

    assert outcome(1.0) == outcome(0.0001)


def test_every_row_at_fault_is_listed():
    rows = [ROW if number % 3 else b'{"y": 1}' for number in range(10_000)]
    with pytest.raises(InvalidInput) as refusal:
        parse(batch(b",".join(rows)))
    assert refusal.value.rows == list(range(0, 10_000, 3))


def test_the_row_limit_is_exact():
    assert len(parse(batch(ROWS), max_batch_rows=2000).observations) == 2000
    with pytest.raises(TooLarge, match="1,999 rows"):
        parse(batch(ROWS), max_batch_rows=1999)


@pytest.mark.parametrize(
    "template", [b"{%s}", b'{"model": "m", "y": 1, "x": {%s}}', batch(ROW + b", {%s}")]
)
def test_a_million_keys_are_refused_unparsed(template):
    with pytest.raises(InvalidInput, match="too many values"):
        parse(template % b",".join([b'"key": []'] * 1_000_000))


def test_every_row_that_is_far_too_wide_is_listed():
    def row(width):
        return json.dumps({"x": [1] * width, "y": 1, "id": ",,," * 50}).encode()

    assert len(parse(batch(b",".join([row(1000)] * 30))).observations) == 30
    with pytest.raises(InvalidInput, match="1,000 features") as refusal:
        parse(batch(b",".join([row(1000), row(30_000), row(1), row(1200)])))
    assert refusal.value.rows == [1, 3]


@pytest.mark.parametrize(
    "row", [dict.fromkeys(map(str, range(500)), 1), {"x": [1] * 1000, "y": "1"}]
)
def test_the_search_for_rows_at_fault_is_bounded_and_says_so(row):
    with pytest.raises(InvalidInput, match="on were not checked") as refusal:
        parse(batch(b",".join([json.dumps(row).encode()] * 1000)))
    assert 0 < len(refusal.value.rows) < 600


async def test_other_tasks_run_while_a_batch_is_read():
    body = batch(ROWS)
    reading, turns = asyncio.create_task(PARSER.parse(body, ApiSettings())), 0
    while not reading.done():
        turns += 1
        await asyncio.sleep(0)
    assert len(reading.result().observations) == 2000
    assert turns > len(body) / parsing.SLICE
