from datetime import UTC, datetime

import pytest

from chaintree.learn.features.durations import parse_duration
from chaintree.learn.features.times import read_time, recognise_time
from tests.support.tables import read_table


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("Jan-55", "1955-01-01T00:00:00"),
        ("1-Jan-55", "1955-01-01T00:00:00"),
        ("Q3 2010", "2010-07-01T00:00:00"),
        ("3. März 2024", "2024-03-03T00:00:00"),
        ("2025-032", "2025-02-01T00:00:00"),
        ("2024366T12", "2024-12-31T12:00:00"),
        ("2025-02-01T08:30.5", "2025-02-01T08:30:30"),
        ("20250201T0830.25Z", "2025-02-01T08:30:15+00:00"),
        ("2025-02-01T08.5+01:00", "2025-02-01T08:30:00+01:00"),
        ("2025-02-01T08:30:00.5", "2025-02-01T08:30:00.500000"),
        ("2024-07-01 06:00:00 CEST+0200", "2024-07-01T06:00:00+02:00"),
        ("2024-07-01 06:00:00 EDT -04:00", "2024-07-01T06:00:00-04:00"),
        ("2024-07-01 06:00:00 +0200 CEST", "2024-07-01T06:00:00+02:00"),
        ("2024-07-01 06:00:00 +0000 UTC", "2024-07-01T06:00:00+00:00"),
        ("2024-07-01 06:00 (UTC+05:30)", "2024-07-01T06:00:00+05:30"),
        ("2024/07/01 6:00:00 AM GMT+2", "2024-07-01T06:00:00+02:00"),
        ("Mon Jul 01 2024 06:00:00 GMT+0200 (Central European Time)", "2024-07-01T06:00:00+02:00"),
    ],
)
def test_a_file_and_a_row_read_a_time_alike(tmp_path, text, meant):
    (tmp_path / "file").write_text(f"date,y\n{text},1\n")
    assert read_table(tmp_path / "file").values("date") == [meant]
    moment = datetime.fromisoformat(meant)
    offset = moment.tzinfo and moment.utcoffset().total_seconds()
    assert read_time(text) == (moment.replace(tzinfo=UTC).timestamp(), offset)


@pytest.mark.parametrize("text", ["2025-366", "2025-000", "01/06/2025", "9999-12-31T24:00"])
def test_what_is_no_time_or_has_two_readings_is_not_read(text):
    assert read_time(text) is None


@pytest.mark.parametrize("text", ["Jan-55", "2025-032", "FY2015"])
def test_what_may_be_a_code_is_a_time_only_if_declared(text):
    assert read_time(text) and not recognise_time(text)


@pytest.mark.parametrize(
    ("text", "meant"), [("PT0.5H", "PT30M"), ("P1DT0,25H", "P1DT15M"), ("P0.5Y", "P6M")]
)
def test_the_last_part_of_a_duration_may_have_a_fraction(text, meant):
    assert str(parse_duration(text)) == meant


@pytest.mark.parametrize("text", ["P1.5M", "PT0.5H30M"])
def test_other_fractions_are_refused(text):
    with pytest.raises(ValueError, match="should be"):
        parse_duration(text)
