"""Real servers on loopback, each in a folder of its own."""

import getpass
import os
import shutil
import subprocess
import time

import pytest

from pvbus.bus.embedded import free_port, is_in_use


def eventually(check, timeout=30):
    """The first true result of the check."""
    deadline = time.monotonic() + timeout
    while not (result := check()):
        assert time.monotonic() < deadline, f"still {result!r} after {timeout} s"
        time.sleep(0.05)
    return result


def program(name):
    if not (path := shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")):
        pytest.skip(f"{name} is not installed")
    return path


class Server:
    scheme = "http"

    def __init__(self, folder):
        self.folder = folder
        self.port = free_port()
        self.url = f"{self.scheme}://127.0.0.1:{self.port}"

    def start(self):
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(self.command(), stdout=log, stderr=log)
        eventually(lambda: is_in_use(self.port))
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    __enter__ = start

    def __exit__(self, *_):
        self.kill()


class Mosquitto(Server):
    """With no persistence, so a restart loses every session and retained message."""

    scheme = "mqtt"

    def __init__(self, folder, config="allow_anonymous true"):
        super().__init__(folder)
        (folder / "conf").write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{config}\n")

    def command(self):
        return [program("mosquitto"), "-c", self.folder / "conf"]


class InfluxDB(Server):
    def __init__(self, folder, auth=False):
        super().__init__(folder)
        (folder / "conf").write_text(f"""
            reporting-enabled = false
            reporting-disabled = true
            bind-address = "127.0.0.1:{free_port()}"
            [meta]
            dir = "{folder}/meta"
            [data]
            dir = "{folder}/data"
            wal-dir = "{folder}/wal"
            query-log-enabled = false
            [monitor]
            store-enabled = false
            [http]
            bind-address = "127.0.0.1:{self.port}"
            auth-enabled = {str(auth).lower()}
            log-enabled = false
        """)

    def command(self):
        return [program("influxd"), "-config", self.folder / "conf"]


class VictoriaMetrics(Server):
    """An independent server of InfluxDB 2's write request."""

    def command(self):
        listen, data = f"-httpListenAddr=127.0.0.1:{self.port}", f"-storageDataPath={self.folder}/data"
        return [program("victoria-metrics"), listen, data, "-retentionPeriod=100y"]
