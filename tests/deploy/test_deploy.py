"""All of deploy/ that can be checked without a container engine."""

import json
import math
import re
import shutil
import subprocess
import tomllib
from pathlib import Path
from urllib.parse import urlencode

import pytest
import yaml
from typer.main import get_command

from lookleap.cli.main import app
from lookleap.client import Client, Quotas, Uniform
from tests.processes import BIN, COMMAND, Server, eventually, fetch, free_port, output_of, run
from tests.reference import ROOT

DEPLOY = ROOT / "deploy"


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not on the PATH")


def test_the_kubernetes_manifests_fit_their_schemas_and_probe_the_health_port():
    output_of(BIN / "kubernetes-validate", "--strict", DEPLOY / "kubernetes.yaml")
    deployment = next(yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text()))
    [container] = deployment["spec"]["template"]["spec"]["containers"]
    [health] = [entry["value"] for entry in container["env"] if entry["name"] == "LOOKLEAP_HEALTH"]
    ports = [probe["grpc"]["port"] for name, probe in container.items() if name.endswith("Probe")]
    assert ports == [int(health.split(":")[1])] * 3
    assert container["livenessProbe"]["grpc"]["service"] == "alive"  # It outlasts the database.


def test_the_compose_file_fits_its_schema_and_mounts_files_that_exist():
    compose = DEPLOY / "compose.yaml"
    output_of(BIN / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", compose)
    mounted = re.findall(r"\./([\w./]+):/", compose.read_text())
    assert [(DEPLOY / path).exists() for path in mounted] == [True] * 4


def test_the_image_s_http_port_is_the_one_that_compose_and_kubernetes_publish():
    image = (DEPLOY / "Dockerfile").read_text()
    [port] = re.findall(r"LOOKLEAP_HTTP=0.0.0.0:(\d+)", image)
    assert port in re.search("EXPOSE (.*)", image)[1].split()
    replica = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]["replica-1"]
    assert f"127.0.0.1:{port}:{port}" in replica["ports"]
    _, service, _ = yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text())
    assert int(port) in [entry["port"] for entry in service["spec"]["ports"]]


def test_every_server_option_has_a_variable_and_deploy_sets_no_other():
    known = {option.envvar for option in get_command(app).commands["serve"].params}
    text = "".join(path.read_text() for path in DEPLOY.iterdir() if path.is_file())
    assert None not in known
    assert {"LOOKLEAP_DB"} < set(re.findall(r"LOOKLEAP_[A-Z_]+", text)) <= known


@needs("systemd-analyze")
def test_systemd_accepts_the_unit(tmp_path):
    unit = (DEPLOY / "lookleap.service").read_text()
    (path := tmp_path / "lookleap.service").write_text(
        unit.replace("/opt/lookleap/bin/lookleap", *COMMAND)
    )
    result = run("systemd-analyze", "verify", path)
    assert result.returncode == 0
    assert "lookleap.service" not in result.stderr


@needs("promtool")
def test_each_alert_fires_on_its_trouble_and_on_nothing_else():
    output_of("promtool", "check", "config", DEPLOY / "prometheus" / "prometheus.yml")
    assert "SUCCESS" in output_of(
        "promtool", "test", "rules", Path(__file__).with_name("alerts_test.yml")
    )


def test_each_alert_has_a_test_and_an_entry_in_the_runbook():
    def names(path):
        return set(re.findall(r"Lookleap[A-Z]\w+", path.read_text()))

    alerts = names(DEPLOY / "prometheus" / "alerts.yml")
    assert alerts == names(ROOT / "docs" / "operations.md")
    assert alerts == names(Path(__file__).with_name("alerts_test.yml"))


def test_the_image_is_named_for_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    for name in ("Dockerfile", "kubernetes.yaml"):
        assert re.findall(r"lookleap:([\d.]+)", (DEPLOY / name).read_text()) == [version]


@needs("prometheus")
def test_every_dashboard_query_and_alert_has_data_from_a_real_server(sqlite, tmp_path):
    panels = json.loads((DEPLOY / "grafana" / "dashboard.json").read_text())["panels"]
    [group] = yaml.safe_load((DEPLOY / "prometheus" / "alerts.yml").read_text())["groups"]
    queries = [t["expr"].replace("$__rate_interval", "1m") for p in panels for t in p["targets"]]
    queries += [re.sub(r" (>|==) [\d.]+$", "", rule["expr"]) for rule in group["rules"]]
    config, web = (
        yaml.safe_load((DEPLOY / "prometheus" / "prometheus.yml").read_text()),
        f"127.0.0.1:{free_port()}",
    )

    def has_data(query):
        session = client.create_session(Uniform(1), count=2, policy="first-come")
        session.decline(session.offer("a", rank=1).id)
        session.close()
        answer = json.loads(fetch(f"http://{web}/api/v1/query?{urlencode({'query': query})}"))
        return any(math.isfinite(float(series["value"][1])) for series in answer["data"]["result"])

    with Server(sqlite) as server, Client(server.address) as client:
        unmet = Quotas(1, at_least={"team": {"web": 1}})  # So that it ends with a warning.
        client.create_session(unmet, count=2).close()
        config["global"]["scrape_interval"] = "200ms"
        config["scrape_configs"][0]["static_configs"] = [{"targets": [server.metrics]}]
        (tmp_path / "prometheus.yml").write_text(yaml.safe_dump(config))
        flags = [
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=tsdb",
            f"--web.listen-address={web}",
        ]
        with subprocess.Popen(["prometheus", *flags], cwd=tmp_path) as prometheus:
            try:
                for query in queries:
                    eventually(lambda query=query: has_data(query))
            finally:
                prometheus.kill()
    assert len(queries) > len(panels) > 0
