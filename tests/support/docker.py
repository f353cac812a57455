"""Docker, and a copy of the project to run docker-compose.yml in."""

import json
import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from secrets import token_hex

import pytest
from filelock import FileLock

from pvbus.bus.embedded import free_port
from support.grafana import influxql
from support.servers import program

CHECKOUT = Path(__file__).parents[2]
STAND_INS = {f"PVBUS_{name.upper()}_IMAGE": f"pvbus-test/{name}" for name in ("python", "mosquitto", "influxdb")}
IMAGE = "pvbus-test/pvbus"


def run(*command, check=True, **keywords):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=1500, **keywords)
    assert not (check and done.returncode), f"{command}\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done


def build_image(lock_folder):
    """pvbus's own Dockerfile, on the stand-in for its base."""
    if run(program("docker"), "image", "inspect", *STAND_INS.values(), check=False).returncode:
        pytest.skip("Docker does not run, or lacks the base images that .ci/base-images builds")
    with FileLock(lock_folder / "image.lock"):
        base = f"PYTHON_IMAGE={STAND_INS['PVBUS_PYTHON_IMAGE']}"
        run("docker", "build", "--build-arg", base, "--file", "infra/Dockerfile", "--tag", IMAGE, ".", cwd=CHECKOUT)
    return IMAGE


class Deployment:
    """A fresh clone, whose stack has its own name and free loopback ports."""

    def __init__(self, folder, **variables):
        if run(program("docker"), "compose", "version", check=False).returncode:
            pytest.skip("Docker Compose 2 is not installed")
        self.folder = folder
        ignore = shutil.ignore_patterns(".git", ".venv", ".env", ".*_cache", "__pycache__", "site.yaml", "*.pem")
        for name in ("cli", "infra", "services", "shared"):
            shutil.copytree(CHECKOUT / name, folder / name, ignore=ignore)
        for name in (".dockerignore", "docker-compose.yml", "LICENSE", "Makefile", "pyproject.toml", "README.md"):
            shutil.copy(CHECKOUT / name, folder)
        for name in ("site", "tls"):
            (folder / name).mkdir(mode=0o755)
        self.name = f"pvbus-test-{token_hex(4)}"
        self.ports = {name: free_port() for name in ("MQTT", "MQTT_TLS", "INFLUXDB", "GRAFANA")}
        self.broker = f"mqtt://127.0.0.1:{self.ports['MQTT']}"
        self.store = f"http://127.0.0.1:{self.ports['INFLUXDB']}"
        self.environment = (
            os.environ
            | {f"{name}_ADDRESS": f"127.0.0.1:{port}" for name, port in self.ports.items()}
            | {"COMPOSE_PROJECT_NAME": self.name, "PVBUS_IMAGE": self.name}
            | variables
        )

    def make(self, *arguments, check=True):
        return run("make", *arguments, check=check, cwd=self.folder, env=self.environment, stdin=subprocess.DEVNULL)

    def compose(self, *arguments, check=True):
        return run("docker", "compose", *arguments, check=check, cwd=self.folder, env=self.environment)

    def secret(self, name):
        lines = (self.folder / ".env").read_text().splitlines()
        return next(line.partition("=")[2] for line in lines if line.startswith(f"{name}="))

    def login(self, role):
        return role, self.secret("PVBUS_BROKER_PASSWORD" if role == "pvbus" else f"MQTT_{role.upper()}_PASSWORD")

    def ask(self, statement, method="GET"):
        """As Grafana would."""
        login = "grafana", self.secret("PVBUS_GRAFANA_STORE_PASSWORD")
        return influxql(self.store, statement, login, method=method)

    def report(self, *options):
        command = ["exec", "-T", "recorder", "pvbus", "report", "site/site.yaml", "--json", *options]
        return json.loads(self.compose(*command).stdout)["arrays"][0]

    def containers(self):
        found = json.loads(run("docker", "inspect", *self.compose("ps", "--quiet").stdout.split()).stdout)
        return {container["Config"]["Labels"]["com.docker.compose.service"]: container for container in found}

    @contextmanager
    def up(self):
        try:
            self.make("up")
            yield self
        finally:
            print(self.compose("logs", "--tail", "30", check=False).stdout)
            self.compose("down", "--volumes", "--timeout", "1", check=False)
            run("docker", "rmi", "--no-prune", self.name, check=False)
