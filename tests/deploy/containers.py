"""The resolver's containers, as the Compose file and the Kubernetes manifests describe them."""

import json
from typing import NamedTuple

import yaml

from tests.deploy.image import ROOT, last

DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text("utf-8"))
MANIFESTS = sorted(set((DEPLOY / "kubernetes").glob("*.yaml")) - {DEPLOY / "kubernetes/kustomization.yaml"})
RESOURCES = [each for path in MANIFESTS for each in yaml.safe_load_all(path.read_text("utf-8"))]


class Container(NamedTuple):
    arguments: list[str]
    variables: dict[str, str]
    shared: dict[str, str]
    """Variables that it has in common with other commands."""
    mounts: dict[str, str]
    """The folder in the checkout for each path."""


def pod_template(resource):
    spec = resource.get("spec", {})
    return spec.get("jobTemplate", {}).get("spec", spec).get("template")


def _from_service(service):
    volumes = (volume.split(":") for volume in service.get("volumes", []))
    mounts = {target: str((DEPLOY / source).resolve()) for source, target, *_ in volumes}
    return Container(service.get("command") or json.loads(last("CMD")), service["environment"], {}, mounts)


def _from_pod(pod):
    [container] = pod["spec"]["containers"]
    maps = {each["metadata"]["name"]: each["data"] for each in RESOURCES if each["kind"] == "ConfigMap"}
    [shared] = [maps[each["configMapRef"]["name"]] for each in container["envFrom"] if "configMapRef" in each]
    own = {each["name"]: each["value"] for each in container.get("env", [])}
    return Container(container["args"], own, shared, {})


PODS = {each["metadata"]["name"]: pod for each in RESOURCES if (pod := pod_template(each))}
CONTAINERS = {
    **{name: _from_service(service) for name, service in COMPOSE["services"].items() if "build" in service},
    **{name: _from_pod(pod) for name, pod in PODS.items()},
}
