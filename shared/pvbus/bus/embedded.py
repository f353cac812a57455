"""The broker that pvbus starts when none is configured."""

import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from subprocess import PIPE, Popen

from filelock import FileLock, Timeout
from pydantic import AnyUrl

from pvbus.errors import PvbusError
from pvbus.settings import Settings

LOOPBACK = "127.0.0.1"


@contextmanager
def with_broker(settings: Settings) -> Iterator[tuple[Settings, bool]]:
    """Settings that name a broker, and whether this process runs it.

    It is the configured broker; else the embedded one of another pvbus with the same data folder; else a new one.
    """
    if settings.broker:
        yield settings, False
        return
    port_file = settings.data_dir / "broker.port"
    lock = FileLock(settings.data_dir / "broker.lock")
    try:
        settings.data_dir.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        yield _on_port(settings, int(port_file.read_text() or settings.embedded_port)), False
        return
    except OSError as error:
        raise PvbusError(f"Cannot write to {settings.data_dir}: {error.strerror}. Set PVBUS_DATA_DIR.") from None
    try:
        port_file.write_text(str(settings.embedded_port))
        with embedded_broker(settings.embedded_port):
            yield _on_port(settings, settings.embedded_port), True
    finally:
        lock.release()


@contextmanager
def embedded_broker(port: int) -> Iterator[None]:
    """amqtt in a child process, where it does not compete with the services for the interpreter's lock."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("amqtt_process.py")), LOOPBACK, str(port)]
    # In a session of its own it is spared Ctrl-C, and outlives the services that still have to say goodbye.
    with Popen(command, stdin=PIPE, stdout=PIPE, start_new_session=True) as child:
        assert child.stdout
        if child.stdout.readline().strip() != b"listening":
            raise PvbusError(
                f"Cannot start the embedded broker on port {port}. If another broker listens there, set "
                f"PVBUS_BROKER=mqtt://{LOOPBACK}:{port} to use it; else set PVBUS_EMBEDDED_PORT to a free port."
            )
        yield


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


def is_in_use(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def _on_port(settings: Settings, port: int) -> Settings:
    return settings.model_copy(update={"broker": AnyUrl(f"mqtt://{LOOPBACK}:{port}")})
