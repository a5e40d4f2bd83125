"""Runs the commands of docs/worker-tutorial.md, with a broker, port and topics of the test's own."""

import os
import re
import shlex
import signal
import subprocess
import sys
import uuid
from pathlib import Path

from tests.servers.launch import free_port, wait_until
from tests.worker.pipeline import ROLES

ROOT = Path(__file__).parents[2]
STEPS = re.compile(r"```sh\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)


def test_each_command_prints_what_the_tutorial_says(topics, brokers, tmp_path):
    name = f"tutorial-{uuid.uuid4().hex[:12]}"
    text = (ROOT / "docs/worker-tutorial.md").read_text("utf-8")
    text = text.replace("127.0.0.1:9092", "BROKERS").replace("8000", str(free_port()))
    text = text.replace("BROKERS", brokers).replace("topic works-", f"topic {name}-")
    variables = {f"RESOLVER_{role.upper()}_TOPIC": f"{name}-{role}" for role in ROLES}
    topics.partitions |= dict.fromkeys(variables.values(), 1)
    variables |= {"RESOLVER_GROUP": name, "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    options = {"cwd": tmp_path, "env": os.environ | variables | {"no_proxy": "*"}, "encoding": "utf-8"}
    (tmp_path / "examples").symlink_to(ROOT / "examples")

    def run(command, **more):
        return subprocess.run(command, shell=True, stdout=subprocess.PIPE, **options, **more).stdout.strip()

    (load, _), (start, _), *steps = STEPS.findall(text)
    run(load, check=True)
    with subprocess.Popen(shlex.split(start), stderr=subprocess.PIPE, **options) as worker:
        try:
            for command, shown in steps:
                if shown:
                    wait_until(lambda command=command, shown=shown: run(command) == shown.strip(), shown, 60)
                else:
                    run(command, check=True)
            worker.send_signal(signal.SIGINT)
            assert '"stopped"' in worker.communicate(timeout=60)[1].splitlines()[-1]
        finally:
            worker.kill()
    assert [topics.count(f"{name}-{role}") for role in ROLES] == [8, 8, 0, 8]
    assert (tmp_path / "resolved/report.html").exists()
    assert (tmp_path / "resolved/findings.jsonl").read_text("utf-8").count('"severity":"warning"') == 2
