import logging

import pytest

from chaintree.cli.processes.logs import DiscreetFormatter, secrets_of
from chaintree.service.settings import ServiceSettings


@pytest.mark.parametrize(
    ("url", "password"),
    [
        ("redis://:pass-word@host:6379/0", "pass-word"),
        ("rediss://user:p%40ss@host", "p@ss"),
        ("redis://user:a/b@c:d@host", "a/b@c:d"),
        ("unix:///run/redis.sock?db=1&password=pass-word", "pass-word"),
    ],
)
def test_a_password_is_blanked_even_in_a_traceback(url, password):
    error = ValueError(f"{url} refused {password}")
    record = logging.makeLogRecord({"msg": "failed", "exc_info": (ValueError, error, None)})
    text = DiscreetFormatter(secrets_of(ServiceSettings(redis_url=url))).format(record)
    assert text.endswith("refused ***")
    assert text.count("***") == 2


def test_a_terminal_is_sent_no_control_codes():
    text = DiscreetFormatter([]).format(logging.makeLogRecord({"msg": "a\x1b[2Jb"}))
    assert text.endswith(r"a\x1b[2Jb")
