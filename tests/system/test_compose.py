"""No Docker engine is needed: the files are validated, and their commands run as processes."""

import os
import re
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
import yaml
from dotenv import dotenv_values

from tests.support.paths import ROOT
from tests.support.processes import Command, Consumer, Service
from tests.support.programs import skip_outside_ci
from tests.support.servers import Server
from tests.support.streams import IN, add_entries, answer_of, expected_of, observations
from tests.support.waiting import PATIENCE, free_port, wait_until

TOOLS = Path(sys.executable).parent
_INNERMOST_VARIABLE = re.compile(r"\$\{(\w+):-([^${}]*)\}")


def compose_file(variables):
    """The file as Compose reads it, with these in .env."""

    def filled(value):
        if isinstance(value, dict):
            return {key: filled(item) for key, item in value.items()}
        if isinstance(value, list):
            return [filled(item) for item in value]
        if not isinstance(value, str):
            return value
        while found := _INNERMOST_VARIABLE.search(value):
            value = value.replace(found[0], variables.get(found[1]) or found[2])
        return value.replace("$$", "$")

    return filled(yaml.safe_load((ROOT / "docker-compose.yml").read_text()))


def test_the_compose_file_follows_its_schema():
    check = [TOOLS / "check-jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*check, ROOT / "docker-compose.yml"], check=True)


def test_the_dockerfile_passes_hadolint():
    if not (TOOLS / "hadolint").exists():
        skip_outside_ci("hadolint is not installed")
    subprocess.run([TOOLS / "hadolint", ROOT / "docker" / "Dockerfile"], check=True)


def test_every_container_is_checked_and_restarted_and_only_loopback_is_published():
    services = compose_file({})["services"]
    for service in services.values():
        assert service["healthcheck"]["test"]
        assert service["restart"] == "unless-stopped"
        for volume in service.get("volumes", []):
            assert not volume.startswith(".") or (ROOT / volume.partition(":")[0]).exists()
    ports = {name: service["ports"] for name, service in services.items() if "ports" in service}
    assert ports == {"service": ["127.0.0.1:8000:8000"], "grafana": ["127.0.0.1:3000:3000"]}
    assert services["grafana"]["profiles"] == ["monitoring"]


def test_the_example_environment_names_every_variable_of_the_compose_file():
    used = re.findall(r"\$\{(\w+)", (ROOT / "docker-compose.yml").read_text())
    assert set(dotenv_values(ROOT / ".env.example")) == set(used)


def test_a_changed_token_changes_the_container_of_prometheus():
    old, new = (compose_file({"CHAINTREE_READ_TOKEN": token}) for token in ("old", "new"))
    assert new["configs"]["scrape_token"]["content"] == "new"
    assert old["services"]["prometheus"] != new["services"]["prometheus"]


@pytest.mark.parametrize("name", ["service", "consumer"])
def test_a_redis_of_one_s_own_is_kept_and_can_be_reached(name):
    compose = compose_file({"CHAINTREE_REDIS_URL": "rediss://mine:6380"})
    container = compose["services"][name]
    assert container["environment"]["CHAINTREE_REDIS_URL"] == "rediss://mine:6380"
    networks = [compose["networks"].get(network, {}) for network in container["networks"]]
    assert not all(network.get("internal") for network in networks)


@pytest.mark.parametrize(
    ("has_database", "password", "is_set", "starts"),
    [
        (False, "new $ecret", False, True),
        (True, "new $ecret", True, True),
        (True, "", False, True),
        (True, "refused", True, False),
    ],
)
def test_a_changed_password_reaches_grafana_or_stops_it(
    tmp_path, has_database, password, is_set, starts
):
    stand_in, given = tmp_path / "grafana", tmp_path / "given"
    stand_in.write_text(f"#!/bin/sh\ncat > {given}\n! grep -q refused {given}\n")
    stand_in.chmod(0o755)
    if has_database:
        (tmp_path / "grafana.db").touch()
    env = dict.fromkeys(("GF_PATHS_DATA", "GF_PATHS_HOME", "GF_PATHS_CONFIG"), str(tmp_path))
    env |= {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}", "GRAFANA_PASSWORD": password}
    command = ["sh", ROOT / "docker/grafana/start.sh", "echo", "started"]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert (done.stdout == "started\n") == (done.returncode == 0) == starts
    assert (given.exists() and given.read_text() == f"{password}\n") == is_set
    assert ("GRAFANA_PASSWORD" in done.stderr) == (password in ("", "refused"))


@pytest.mark.parametrize("tokens", [{}, {"CHAINTREE_TOKEN": "all", "CHAINTREE_READ_TOKEN": "some"}])
def test_its_commands_and_environment_make_a_working_deployment(tmp_path, redis_7, tokens):
    dot_env = dotenv_values(ROOT / ".env.example") | tokens if tokens else {}
    compose = compose_file(dot_env)
    program, *options = compose["services"]["redis"]["command"]
    settings = {name[2:]: value for name, value in zip(options[::2], options[1::2], strict=True)}
    assert program == "redis-server"
    server, port = Server(tmp_path / "redis", redis_7, **settings), free_port()

    def here(text):
        """Containers' addresses and paths become this machine's."""
        swaps = {
            "redis:6379": f"127.0.0.1:{server.port}",
            "6379": str(server.port),
            "8000": str(port),
            "0.0.0.0": "127.0.0.1",
            "/tmp/": f"{tmp_path}/",
        }
        return re.sub("|".join(map(re.escape, swaps)), lambda found: swaps[found[0]], text)

    def environment(name):
        given = dot_env | compose["services"][name].get("environment", {})
        return {variable: here(value) for variable, value in given.items()}

    def container(name, ready):
        command = Command(
            tmp_path, *map(here, compose["services"][name]["command"]), env=environment(name)
        )
        command.ready = ready
        return command

    def is_healthy(name):
        form, *check = map(here, compose["services"][name]["healthcheck"]["test"])
        env = environment(name) | {"PATH": f"{TOOLS}{os.pathsep}{os.environ['PATH']}"}
        done = subprocess.run(check, shell=form == "CMD-SHELL", env=env, capture_output=True)
        return done.returncode == 0

    names = ["redis", "service", "consumer"]
    assert not any(map(is_healthy, names))
    with (
        server,
        container("service", Service.ready) as service,
        container("consumer", Consumer.ready),
        httpx.Client(
            base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=PATIENCE
        ) as http,
    ):
        wait_until(lambda: all(map(is_healthy, names)), "every health check to pass")
        assert "Warning" not in service.output  # of a Redis that can lose data
        assert len(service.family()) == 2
        assert http.get("/models").status_code == (401 if tokens else 200)

        add_entries(server.client, "m", rows := observations(50))
        wait_until(lambda: server.client.xlen(IN) == 0)
        server.restart()
        http.headers["Authorization"] = f"Bearer {compose['configs']['scrape_token']['content']}"
        assert wait_until(lambda: answer_of(http, "m")) == expected_of(rows)

        (job,) = yaml.safe_load((ROOT / "docker/prometheus/prometheus.yml").read_text())[
            "scrape_configs"
        ]
        (config,) = compose["services"]["prometheus"]["configs"]
        assert job["authorization"]["credentials_file"] == config["target"]
        (target,) = job["static_configs"][0]["targets"]
        assert target == "service:8000"
        assert 'model="m"' in http.get("/metrics", headers={"Host": target}).text
