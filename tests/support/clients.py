"""pvbus as its users meet it: the command, and a plain MQTT client."""

import json
import os
import subprocess
import sys
import threading
from contextlib import contextmanager
from urllib.parse import urlsplit

import paho.mqtt.client as mqtt
from typer.testing import CliRunner

from pvbus_cli.app import app
from support.servers import eventually

COMMAND = [sys.executable, "-m", "pvbus_cli"]


def pvbus(*arguments, cwd=None, status=0, **environment):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def pvbus_json(*arguments, **keywords):
    return json.loads(pvbus(*arguments, "--json", **keywords).stdout)


def in_process(*arguments):
    """As `pvbus_json`, with no new process to pay the imports for. An error for the user is raised."""
    done = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


@contextmanager
def pvbus_running(*arguments, **environment):
    process = subprocess.Popen([*COMMAND, *map(str, arguments)], env=os.environ | environment)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


class Subscriber:
    """An outside tool. It knows topics and JSON, and nothing of pvbus's code."""

    def __init__(self, url, topic="pvbus/#", login=None):
        self.heard = []
        self._subscribed = threading.Event()
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self.client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self.client.on_subscribe = lambda *_: self._subscribed.set()
        self.client.on_message = lambda _client, _data, message: self.heard.append((message.topic, message.payload))
        self.client.reconnect_delay_set(0.1, 0.5)
        if login:
            self.client.username_pw_set(*login)
        self.client.connect(urlsplit(str(url)).hostname, urlsplit(str(url)).port)

    def __enter__(self):
        self.client.loop_start()
        assert self._subscribed.wait(10)
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def publish(self, topic, payload):
        self.client.publish(topic, json.dumps(payload) if isinstance(payload, dict) else payload, 1).wait_for_publish(
            10
        )

    def on(self, topic, **fields):
        """The payloads heard on a topic that have these fields."""
        payloads = [json.loads(payload) for heard, payload in list(self.heard) if heard == topic]
        return [payload for payload in payloads if fields.items() <= payload.items()]

    def wait_for(self, topic, timeout=30, **fields):
        return eventually(lambda: self.on(topic, **fields), timeout)[-1]
