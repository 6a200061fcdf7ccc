import socket

import pytest

from chaintree.cli.processes import listener as listening
from chaintree.errors import ChaintreeError


def test_connections_are_refused_until_it_listens_and_then_send_without_delay():
    with listening.bind("localhost", 0) as listener:
        address = listener.getsockname()
        assert listening.url_of(listener) == f"http://127.0.0.1:{address[1]}"
        with pytest.raises((ConnectionRefusedError, TimeoutError)):
            socket.create_connection(address, timeout=1)
        listening.listen(listener)
        with socket.create_connection(address), listener.accept()[0] as accepted:
            assert accepted.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def test_a_host_that_can_be_no_name_is_refused():
    with pytest.raises(ChaintreeError, match="--host"):
        listening.bind("a..b", 0)
