"""What can be checked in deploy/ without running it."""

import re
import sys
import tomllib
from urllib.parse import urlsplit

import pytest
import yaml

from resolver.cli.main import build
from resolver.identifiers import PUBLISHED_FAMILIES
from resolver.worker.metrics import Metrics
from tests.deploy.containers import COMPOSE, CONTAINERS, DEPLOY, MANIFESTS, PODS, RESOURCES
from tests.deploy.image import ROOT, last, run, variables

ALERTS = (DEPLOY / "prometheus/alerts.yml").read_text("utf-8")
DASHBOARD = (DEPLOY / "grafana/dashboards/resolver.json").read_text("utf-8")


def load(name):
    return yaml.safe_load((DEPLOY / name).read_text("utf-8"))


def tool(name, *arguments):
    return run([f"{sys.prefix}/bin/{name}", *arguments])


@pytest.fixture(scope="module")
def commands():
    return build().commands


@pytest.mark.slow
def test_compose_file_fits_its_schema():
    assert "ok" in tool("check-jsonschema", "--builtin-schema=vendor.compose-spec", DEPLOY / "compose.yaml")


@pytest.mark.slow
@pytest.mark.parametrize("version", ["1.27", "1.37"])
def test_every_kubernetes_resource_fits_its_strict_schema(version):
    assert tool("kubernetes-validate", "--strict", "-k", version, *MANIFESTS).count(" passed ") == len(
        RESOURCES
    )


@pytest.mark.parametrize("name", CONTAINERS)
def test_command_line_reads_the_containers_arguments_and_variables(commands, monkeypatch, name):
    container = CONTAINERS[name]
    verb, *arguments = container.arguments
    flags = {each.envvar: each.name for each in commands[verb].params}
    given = variables() | container.shared | container.variables
    for variable in given.keys() & flags.keys():
        monkeypatch.setenv(variable, given[variable])
    context = commands[verb].make_context(verb, arguments)

    assert container.variables.keys() <= flags.keys()
    for variable in given.keys() & flags.keys():
        assert context.get_parameter_source(flags[variable]).name == "ENVIRONMENT"


def test_every_shared_or_documented_variable_is_a_flag(commands):
    files = [ROOT / "Dockerfile", ROOT / "docs/deployment.md", *DEPLOY.rglob("*.yaml")]
    named = {name for file in files for name in re.findall(r"RESOLVER_[A-Z_]+", file.read_text("utf-8"))}
    assert named <= {each.envvar for command in commands.values() for each in command.params}


@pytest.mark.parametrize("name", PODS)
def test_pod_runs_this_release_confined_and_without_service_links(name):
    pod = PODS[name]["spec"]
    [container] = pod["containers"]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert container["image"] == f"{project['name']}:{project['version']}"
    assert pod["enableServiceLinks"] is False
    assert last("USER") == "{runAsUser}:{runAsGroup}".format(**pod["securityContext"]) != "0:0"
    assert container["resources"]["limits"].keys() == {"cpu", "memory"}
    assert container["securityContext"]["readOnlyRootFilesystem"]
    [writable] = container["volumeMounts"]
    assert writable["mountPath"] == variables()["HOME"] == variables()["TMPDIR"]
    assert all(
        str(each["containerPort"]) == variables()["RESOLVER_PORT"] for each in container.get("ports", [])
    )


def test_selectors_find_their_pods():
    for resource in RESOURCES:
        if selector := resource.get("spec", {}).get("selector"):
            assert (
                selector.get("matchLabels", selector)
                == PODS[resource["metadata"]["name"]]["metadata"]["labels"]
            )


def test_kustomization_has_everything_for_kafka_but_the_replay_and_names_the_image():
    kustomization = load("kubernetes/kustomization.yaml")
    listed = {path.name for path in MANIFESTS if not path.name.startswith(("replay", "index-worker"))}
    assert set(kustomization["resources"]) == listed
    [image] = kustomization["images"]
    assert "{name}:{newTag}".format(**image) == PODS["resolver-worker"]["spec"]["containers"][0]["image"]


def test_compose_services_find_each_other_and_their_files():
    services = COMPOSE["services"]
    for service in services.values():
        assert service.get("depends_on", {}).keys() <= services.keys()
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        for source in (volume.partition(":")[0] for volume in service.get("volumes", [])):
            assert source in COMPOSE["volumes"] or (DEPLOY / source).is_dir()

    [scraped] = load("prometheus/prometheus.yml")["scrape_configs"][0]["dns_sd_configs"]
    assert CONTAINERS[scraped["names"][0]].arguments == ["worker"]
    assert str(scraped["port"]) == variables()["RESOLVER_PORT"]

    metrics, findings = load("grafana/provisioning/datasources/resolver.yml")["datasources"]
    assert urlsplit(metrics["url"]).hostname in services
    index = f"{findings['url']}/{findings['jsonData']['index']}"
    assert index == CONTAINERS["serve"].variables["RESOLVER_FINDINGS"]
    [provider] = load("grafana/provisioning/dashboards/resolver.yml")["providers"]
    assert f"./grafana/dashboards:{provider['options']['path']}:ro" in services["grafana"]["volumes"]


@pytest.mark.slow
def test_promtool_accepts_the_settings_and_passes_the_rule_tests():
    assert "SUCCESS" in run(["promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml"])
    assert "SUCCESS" in run(["promtool", "test", "rules", DEPLOY / "prometheus/alerts.test.yml"])


def test_every_alert_is_tested_firing_and_silent_and_is_documented():
    names = re.findall(r"alert: (\w+)", ALERTS)
    cases = [case for test in load("prometheus/alerts.test.yml")["tests"] for case in test["alert_rule_test"]]
    tested = {(case["alertname"], "exp_alerts" in case) for case in cases}
    assert tested == {(name, fires) for name in names for fires in (True, False)}
    assert set(re.findall(r"`(Resolver\w+)`", (ROOT / "docs/operations.md").read_text("utf-8"))) == set(names)


def test_dashboard_shows_every_metric_and_alerts_use_only_real_ones():
    declared = set(re.findall(r"# TYPE (resolver_\w+)", Metrics().exposition().decode()))
    assert {name.removesuffix("_bucket") for name in re.findall(r"resolver_\w+", DASHBOARD)} == declared
    assert set(re.findall(r"resolver_\w+", ALERTS)) <= declared


@pytest.mark.parametrize("text", [ALERTS, DASHBOARD], ids=["alerts", "dashboard"])
def test_age_is_watched_for_exactly_the_families_that_the_scheduled_jobs_keep_current(text):
    families = re.findall(r'family=~\\?"([\w|-]+)', text)[-1]
    assert set(families.split("|")) == PUBLISHED_FAMILIES - {"fast"}


def test_a_stall_is_reported_before_the_liveness_probe_would_restart_the_worker(commands):
    [rule] = [
        each for each in yaml.safe_load(ALERTS)["groups"][0]["rules"] if each["alert"] == "ResolverStalled"
    ]
    intervals = load("prometheus/prometheus.yml")["global"].values()
    durations = [rule["for"], *intervals]
    fires_by = int(re.search(r"> (\d+)", rule["expr"])[1])
    fires_by += sum(int(each[:-1]) * {"s": 1, "m": 60}[each[-1]] for each in durations)

    [stall_seconds] = [each.default for each in commands["worker"].params if each.name == "stall_seconds"]
    probe = PODS["resolver-worker"]["spec"]["containers"][0]["livenessProbe"]
    assert fires_by < stall_seconds + probe["periodSeconds"] * (probe["failureThreshold"] - 1)


@pytest.mark.parametrize("name", ["ingest", "resolver-ingest", "resolver-update"])
def test_every_load_is_guarded(name):
    assert 0 < float((CONTAINERS[name].shared | CONTAINERS[name].variables)["RESOLVER_MAX_CHANGE"]) < 1
