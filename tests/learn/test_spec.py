import re

import pytest

from chaintree.errors import InvalidInput
from chaintree.learn.features.durations import parse_duration
from chaintree.learn.model import Model
from chaintree.learn.observation import validated
from chaintree.learn.spec import FORECASTER_FIELDS, Spec


@pytest.mark.parametrize(
    ("given", "shortest", "months", "seconds"),
    [
        ("PT15M", "PT15M", 0, 900),
        ("PT24H", "P1D", 0, 86_400),
        ("p14d", "P2W", 0, 1_209_600),
        ("P1DT12H", "P1DT12H", 0, 129_600),
        ("PT0.25S", "PT0.25S", 0, 0.25),
        ("P3M", "P3M", 3, 0),
        ("P12M", "P1Y", 12, 0),
        ("P1Y6M", "P18M", 18, 0),
    ],
)
def test_a_step_is_months_or_seconds_with_one_spelling(given, shortest, months, seconds):
    assert parse_duration(given) == parse_duration(shortest) == (months, seconds)
    assert Spec(time="t", step=given).step == shortest


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"series": ["shop"]}, "series needs time"),
        ({"step": "P1D"}, "step needs time"),
        ({"seasons": []}, "seasons needs time"),
        ({"max_series": 5}, "max_series needs time"),
        ({"time": "t", "learner": "adaptive"}, 'time needs learner "auto"'),
        ({"time": "t", "series": ["t"]}, "should not include the time"),
        ({"time": "t", "series": ["a", "a"]}, "nothing twice"),
        ({"time": "t", "seasons": [1]}, "seasons[0]"),
        ({"time": "t", "step": "1d"}, "step: should be an ISO 8601 duration"),
        ({"time": "t", "step": "PT"}, "step: should be an ISO 8601 duration"),
        ({"time": "t", "step": "P0D"}, "a millisecond or more"),
        ({"time": "t", "step": "P1M1D"}, "not both"),
        ({"time": "t", "step": "P999Y"}, "100 years or less"),
        ({"time": "t", "features": {"t": {"type": "number"}}}, 'the type "datetime"'),
        ({"time": "t", "series": ["a"], "features": {"a": {"low": 0}}}, 'the type "category"'),
    ],
)
def test_an_unsound_forecaster_is_refused_with_the_reason(spec, message):
    with pytest.raises(InvalidInput, match=re.escape(message)):
        validated(Spec.model_validate, spec)


def test_only_a_forecasters_spec_is_stored_with_a_forecasters_fields():
    assert not Spec().model_dump().keys() & set(FORECASTER_FIELDS)
    spec = Spec(time="date", series=["shop"], seasons=[7])
    assert spec.model_dump()["max_series"] == 100_000
    assert Spec.model_validate_json(spec.model_dump_json()) == spec


def test_a_plain_model_says_how_to_make_a_forecaster():
    with pytest.raises(InvalidInput, match='"time": "date"'):
        Model(Spec()).series("", None, 1, "key")
