"""Real servers on loopback, each in a folder of its own."""

import getpass
import os
import shutil
import socket
import subprocess
import threading
import time
from contextlib import suppress

import pytest

from pvbus.bus.embedded import free_port, is_in_use


def eventually(check, timeout=30, pause=0.05):
    """The first true result of the check."""
    deadline = time.monotonic() + timeout
    while not (result := check()):
        assert time.monotonic() < deadline, f"still {result!r} after {timeout} s"
        time.sleep(pause)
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
    """By default it has no persistence, so a restart loses every session and retained message."""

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


class Cable:
    """A TCP link to a server. While it is cut, both ends go on sending, and hear nothing."""

    def __init__(self, server):
        self._target = ("127.0.0.1", server.port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._ends = []
        self._is_cut = False
        self.url = f"{server.scheme}://127.0.0.1:{self._listener.getsockname()[1]}"

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._ends.append(self._listener)
        self.mend()

    def cut(self):
        self._is_cut = True

    def mend(self):
        """What was sent meanwhile is gone, and the old connections are found dead."""
        ends, self._ends = self._ends, []
        for end in ends:
            with suppress(OSError), end:
                end.shutdown(socket.SHUT_RDWR)
        self._is_cut = False

    def _accept(self):
        with suppress(OSError):
            while near := self._listener.accept()[0]:
                try:
                    far = socket.create_connection(self._target)
                except OSError:
                    near.close()
                    continue
                self._ends += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                if not self._is_cut:
                    sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
