import json
import socket

import pytest

from chaintree.api import shortcut

ROW = {"model": "m", "x": {"a": 1}}


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/predict", ROW | {"coverage": 0.9}),
        ("/predict", {"model": "m", "observations": [{"x": 1}]}),
        ("/predict", ROW | {"model": "other"}),
        ("/update", ROW),
        ("/update", {"model": "m", "observations": []}),
    ],
)
def test_it_answers_as_the_way_through_fastapi_does(shared_http, path, body):
    own_page = {"Origin": str(shared_http.base_url).rstrip("/")}
    short, long = (shared_http.post(path, json=body, headers=sent) for sent in ({}, own_page))
    assert (short.status_code, short.content) == (long.status_code, long.content)
    assert dict(short.headers, date="") == dict(long.headers, date="")


@pytest.mark.parametrize("report", ["", "/metrics", "/predictions", "/curve"])
@pytest.mark.parametrize("name", ["m", "other", "-bad"])
def test_so_it_does_for_the_reports_that_dashboards_poll(shared_http, name, report):
    own_page = {"Origin": str(shared_http.base_url).rstrip("/")}
    path = f"/models/{name}{report}"
    short, long = (shared_http.get(path, headers=sent) for sent in ({}, own_page))
    assert (short.status_code, short.content) == (long.status_code, long.content)
    assert dict(short.headers, date="") == dict(long.headers, date="")


def test_requests_that_are_sent_together_are_answered_in_turn_until_one_closes(shared_http):
    body = json.dumps(ROW).encode()
    asked = b"POST /predict HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    asked += b"Content-Length: %d\r\n%%s\r\n%s" % (len(body), body)
    with socket.create_connection(("127.0.0.1", shared_http.base_url.port), 60) as connection:
        connection.sendall(asked % b"" * 2 + asked % b"Connection: close\r\n")
        with connection.makefile("rb") as file:
            answers = file.read()
    assert answers.count(b"HTTP/1.1 200 OK\r\n") == answers.count(b'"prediction"') == 3
    assert answers.count(b"connection: close") == 1


def test_a_busy_worker_s_reports_still_hold_every_acknowledged_row(http, monkeypatch):
    monkeypatch.setattr(shortcut, "BUSY_REQUESTS", 1)
    for n in (1, 2):
        http.post("/update", json=ROW | {"y": 1}).raise_for_status()
        assert http.get("/models/m/metrics").json()["n"] == n


def test_middleware_that_a_host_adds_sees_every_request(serve):
    seen = []

    def spy(app):
        async def call(scope, receive, send):
            seen.append(scope.get("path"))
            await app(scope, receive, send)

        return call

    serve(middleware=spy).post("/update", json=ROW | {"y": 1}).raise_for_status()
    assert "/update" in seen


def test_answers_with_no_body_are_not_held_back(shared_http):
    asked = b"HEAD /healthz HTTP/1.1\r\nHost: localhost\r\n%s\r\n"
    with socket.create_connection(("127.0.0.1", shared_http.base_url.port), 60) as connection:
        for last in (b"", b"Connection: close\r\n"):
            connection.sendall(asked % last)
            assert connection.recv(4096).startswith(b"HTTP/1.1 200")
