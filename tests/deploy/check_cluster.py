"""Gives deploy/ and the workflows to the programs that read them. Only `make test-deploy` runs this."""

import json
import re
import secrets
import subprocess
import uuid

import pytest
import yaml

from tests.deploy.containers import DEPLOY, pod_template
from tests.deploy.image import ROOT, run
from tests.servers.launch import Server, free_port, is_listening, wait_until

FILES = sorted(DEPLOY.rglob("*.y*ml"))
KUSTOMIZATIONS = [path.parent for path in FILES if path.stem == "kustomization"]
MANIFESTS = [
    path
    for path in FILES
    if path.stem != "kustomization" and re.search("^apiVersion: [a-z]", path.read_text("utf-8"), re.MULTILINE)
]


def named(path):
    return str(path.relative_to(ROOT))


class Etcd(Server):
    def start(self):
        port = free_port()
        self.url, peers = f"http://127.0.0.1:{port}", f"http://127.0.0.1:{free_port()}"
        flags = [f"--{name}-client-urls={self.url}" for name in ("listen", "advertise")]
        flags += [f"--{name}-peer-urls={peers}" for name in ("listen", "initial-advertise")]
        self.spawn(["etcd", *flags, f"--initial-cluster=default={peers}"], lambda: is_listening(port))


class ApiServer(Server):
    def __init__(self, etcd):
        super().__init__()
        self.etcd, self.config = etcd, self.folder / "kubeconfig"

    def start(self):
        port, token = free_port(), secrets.token_hex()
        (self.folder / "tokens.csv").write_text(f"{token},tester,1,system:masters\n")
        run(["openssl", "genrsa", "-out", self.folder / "accounts.key", "2048"])
        cluster = {"server": f"https://127.0.0.1:{port}", "certificate-authority": "certs/apiserver.crt"}
        settings = {
            "clusters": [{"name": "test", "cluster": cluster}],
            "users": [{"name": "test", "user": {"token": token}}],
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}],
            "current-context": "test",
        }
        self.config.write_text(yaml.safe_dump(settings))
        flags = {
            "etcd-servers": self.etcd.url,
            "bind-address": "127.0.0.1",
            "advertise-address": "127.0.0.1",
            "endpoint-reconciler-type": "none",  # The usual one refuses a loopback address.
            "secure-port": port,
            "cert-dir": "certs",
            "token-auth-file": "tokens.csv",
            "authorization-mode": "RBAC",
            "service-account-issuer": cluster["server"],
            "service-account-key-file": "accounts.key",
            "service-account-signing-key-file": "accounts.key",
            "service-cluster-ip-range": "10.0.0.0/24",
        }
        self.spawn(
            ["kube-apiserver", *(f"--{name}={value}" for name, value in flags.items())],
            lambda: subprocess.run(self.kubectl("get", "--raw=/readyz"), capture_output=True).returncode == 0,
        )

    def kubectl(self, *arguments):
        return ["kubectl", f"--kubeconfig={self.config}", f"--cache-dir={self.folder / 'cache'}", *arguments]


class Controllers(Server):
    """They make the pods, which the API server checks more closely than their templates. None is run."""

    def __init__(self, api):
        super().__init__()
        self.api = api

    def start(self):
        flags = [f"--kubeconfig={self.api.config}", "--secure-port=0", "--leader-elect=false"]
        flags.append(f"--flex-volume-plugin-dir={self.folder / 'plugins'}")
        account = self.api.kubectl("get", "serviceaccount/default")
        self.spawn(
            ["kube-controller-manager", *flags],
            lambda: subprocess.run(account, capture_output=True).returncode == 0,
        )


@pytest.fixture(scope="module")
def api():
    with Etcd() as etcd, ApiServer(etcd) as server, Controllers(server):
        yield server


@pytest.fixture
def kubectl(api):
    """In a new namespace that admits only pods which meet the strictest Pod Security Standard."""
    namespace = uuid.uuid4().hex

    def command(*arguments, **options):
        return run(api.kubectl(f"--namespace={namespace}", "--warnings-as-errors", *arguments), **options)

    command("create", "namespace", namespace)
    levels = (f"pod-security.kubernetes.io/{mode}=restricted" for mode in ("enforce", "warn"))
    command("label", "namespace", namespace, *levels)
    wait_until(lambda: command("get", "serviceaccounts", "--output=name"), "the namespace's account")
    return command


def listed(kubectl, kinds):
    return json.loads(kubectl("get", kinds, "--output=json"))["items"]


def check_pods(kubectl):
    """Each workload gets a pod, and each Service and disruption budget finds some."""
    for name in (each["metadata"]["name"] for each in listed(kubectl, "cronjobs")):
        kubectl("create", "job", f"{name}-now", f"--from=cronjob/{name}")
    workloads = [each["metadata"]["name"] for each in listed(kubectl, "deployments,statefulsets,jobs")]

    def have_pods():
        assert not kubectl("get", "events", "--field-selector=reason=FailedCreate")
        owners = [pod["metadata"]["generateName"] for pod in listed(kubectl, "pods")]
        return all(any(re.fullmatch(rf"{name}-(\w+-)?", each) for each in owners) for name in workloads)

    wait_until(have_pods, f"pods of {workloads}", seconds=60)
    for each in listed(kubectl, "services,poddisruptionbudgets"):
        labels = each["spec"]["selector"].get("matchLabels", each["spec"]["selector"])
        assert kubectl("get", "pods", "--selector", ",".join(map("=".join, labels.items())))


@pytest.mark.parametrize("path", KUSTOMIZATIONS + MANIFESTS, ids=named)
def test_the_api_server_takes_it_and_admits_its_pods(kubectl, path):
    apply = ("apply", "--validate=strict", "--kustomize" if path.is_dir() else "--filename", path)
    assert "created" in kubectl(*apply)
    check_pods(kubectl)
    kubectl(*apply)  # As in an upgrade.


def test_the_documented_way_to_run_a_job_with_another_image_works(kubectl):
    path = DEPLOY / "kubernetes/replay.yaml"
    job = kubectl("set", "image", "--local", "--filename", path, "replay=mine:1", "--output=yaml")
    for _ in range(2):
        kubectl("delete", "job", "resolver-replay", "--ignore-not-found")
        kubectl("create", "--filename=-", input=job)
    [made] = listed(kubectl, "jobs")
    assert pod_template(made)["spec"]["containers"][0]["image"] == "mine:1"


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("backoffLimit", "backofLimit", "unknown field"),
        ("runAsNonRoot: true", "runAsNonRoot: false", "PodSecurity"),
        ("name: data, mountPath", "name: other, mountPath", "Not found"),
    ],
)
def test_the_api_server_would_notice_a_fault(kubectl, old, new, fault):
    faulty = (DEPLOY / "kubernetes/replay.yaml").read_text("utf-8").replace(old, new)
    with pytest.raises(AssertionError, match=fault):
        kubectl("apply", "--validate=strict", "--filename=-", input=faulty)


@pytest.mark.parametrize("path", [path for path in FILES if "compose" in path.name], ids=named)
def test_compose_reads_it_with_no_warning(path):
    command = ["docker-compose", "--file", path, "--profile=*", "config", "--format=json"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    builds = [each["build"] for each in json.loads(done.stdout)["services"].values() if "build" in each]
    assert {each["context"] for each in builds} == {str(ROOT.resolve())}


@pytest.mark.parametrize("path", sorted((ROOT / ".github/workflows").glob("*.y*ml")), ids=named)
def test_actionlint_finds_nothing_in_the_workflow(path):
    assert run(["actionlint", path], cwd=ROOT) == ""
