"""The Prometheus and Grafana files of the compose file's monitoring profile."""

import json
import re
import subprocess
from collections import defaultdict
from pathlib import Path

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from chaintree import Client
from tests.support.dashboard import demand
from tests.support.paths import ROOT
from tests.support.processes import Consumer, Service
from tests.support.programs import program
from tests.support.waiting import wait_until

DOCKER = ROOT / "docker"
DASHBOARD = json.loads((DOCKER / "grafana/dashboards/chaintree.json").read_text())
TARGETS = [target for panel in DASHBOARD["panels"] for target in panel.get("targets", [])]
GROUPS = yaml.safe_load((DOCKER / "prometheus/alerts.yml").read_text())["groups"]
RULES = [rule for group in GROUPS for rule in group["rules"]]
# Each query, with the text that is filled in from its labels.
QUERIES = [
    *((target["expr"], target["legendFormat"]) for target in TARGETS),
    *((rule["expr"], rule["annotations"]["summary"]) for rule in RULES),
    *((variable["query"], "") for variable in DASHBOARD["templating"]["list"]),
]
KEYWORDS = {"sum", "max", "and", "or", "unless", "offset", "group_left"}
ADDED_BY_PROMETHEUS = {"up": {"job", "instance"}}


def promtool(*arguments):
    done = subprocess.run([program("promtool"), *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def metrics_in(query):
    """Every name that is not a function, a label, a keyword or a duration."""
    bare = re.sub(r"\{.*?\}|\[.*?\]|(by|on) \(.*?\)|, model\)$|\w+(?=\()", " ", query)
    return set(re.findall(r"\b[a-z_]\w*", bare)) - KEYWORDS


def labels_in(query, text):
    grouped = re.findall(r"\w+", " ".join(re.findall(r"by \((.*?)\)", query)))
    matched = re.findall(r'(\w+)=~?"', query)
    return {*grouped, *matched, *re.findall(r"\{\{ ?(?:\$labels\.)?(\w+)", text)}


@pytest.fixture(scope="module")
def exported(tmp_path_factory, valkey):
    """The labels of each series of a real service, with a model and a stream."""
    folder = tmp_path_factory.mktemp("monitoring")
    valkey.client.flushall()
    valkey.client.xadd("chaintree:in", {"model": "m", "y": "not a number"})
    with (
        Service(folder, "--redis-url", valkey.url) as service,
        Consumer(folder, "--redis-url", valkey.url),
        Client(service.url) as client,
    ):
        client.update_many("bikes", demand(300))
        client.create("shops", time="date")
        wait_until(lambda: valkey.client.xlen("chaintree:in:dead"), "the dead letter")
        wait_until(lambda: client.models()[0].coverage, "a checkpoint")
        text = service.http.get("/metrics").text
    labels = defaultdict(set, ADDED_BY_PROMETHEUS)
    for family in text_string_to_metric_families(text):
        for sample in family.samples:
            labels[sample.name] |= {*sample.labels, *ADDED_BY_PROMETHEUS["up"]}
    return dict(labels)


def test_alerts_and_panels_use_only_metrics_and_labels_that_are_exported(exported):
    for query, text in QUERIES:
        metrics = metrics_in(query)
        assert metrics and metrics <= exported.keys(), query
        assert labels_in(query, text) <= set().union(*(exported[name] for name in metrics)), query


def test_promtool_accepts_the_scrape_config():
    # The token's file exists only in the container.
    promtool("check", "config", "--syntax-only", DOCKER / "prometheus/prometheus.yml")


def test_each_alert_fires_on_its_fault_and_not_otherwise():
    cases = Path(__file__).with_name("alert_cases.yml")
    assert all(rule["alert"] in cases.read_text() for rule in RULES)
    promtool("test", "rules", cases)


def test_every_panel_s_query_is_valid_promql(tmp_path):
    queries = [target["expr"].replace("$__rate_interval", "1m") for target in TARGETS]
    rules = [{"record": f"panel:{index}", "expr": query} for index, query in enumerate(queries)]
    path = tmp_path / "panels.yml"
    path.write_text(yaml.safe_dump({"groups": [{"name": "panels", "rules": rules}]}))
    promtool("check", "rules", path)


def test_every_panel_reads_the_provisioned_datasource():
    provisioned = (DOCKER / "grafana/provisioning/datasources/prometheus.yml").read_text()
    used = {panel["datasource"]["uid"] for panel in DASHBOARD["panels"] if "targets" in panel}
    assert used == {source["uid"] for source in yaml.safe_load(provisioned)["datasources"]}
