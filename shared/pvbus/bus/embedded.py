"""The broker that pvbus starts when none is configured."""

import logging
import socket
from collections.abc import AsyncIterator, Iterator
from contextlib import AbstractContextManager, asynccontextmanager, contextmanager

from filelock import FileLock, Timeout
from pydantic import AnyUrl

from pvbus.background import in_background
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


def embedded_broker(port: int) -> AbstractContextManager[None]:
    """An amqtt broker with no logins, which is why it listens on loopback alone."""
    return in_background(_serve(port))


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


def _on_port(settings: Settings, port: int) -> Settings:
    return settings.model_copy(update={"broker": AnyUrl(f"mqtt://{LOOPBACK}:{port}")})


@asynccontextmanager
async def _serve(port: int) -> AsyncIterator[None]:
    from amqtt.broker import Broker
    from amqtt.errors import BrokerError

    for chatty in ("amqtt", "transitions"):
        logging.getLogger(chatty).setLevel(logging.CRITICAL)
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    try:
        await broker.start()
    except BrokerError:
        raise PvbusError(
            f"Cannot start the embedded broker: port {port} is in use. If a broker listens there, set "
            f"PVBUS_BROKER=mqtt://{LOOPBACK}:{port} to use it; else set PVBUS_EMBEDDED_PORT to a free port."
        ) from None
    try:
        yield
    finally:
        await broker.shutdown()
