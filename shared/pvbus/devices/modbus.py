"""The only module that touches pymodbus: a line that can only read, and a server for simulated devices."""

import asyncio
import logging
import math
import select
import time
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AbstractContextManager, asynccontextmanager
from dataclasses import dataclass
from functools import partial

from pymodbus import FramerType, ModbusException
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusIOException, NoSuchIdException
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from pvbus.devices.address import Address
from pvbus.devices.background import in_background
from pvbus.devices.errors import DeviceError, RefusedError, SilentError, UnreachableError
from pvbus.devices.registers import Table

__all__ = ["DeviceError", "Line", "Manners", "RefusedError", "SimulatedDevice", "serve"]

# It logs an error for each unanswered request, all night long. We report the change of state once.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_FUNCTIONS: dict[int, Table] = {3: "holding", 4: "input"}
_GATEWAY_CODES = (ExcCodes.GATEWAY_PATH_UNAVIABLE, ExcCodes.GATEWAY_NO_RESPONSE)
_BUSY_CODES = (ExcCodes.ACKNOWLEDGE, ExcCodes.DEVICE_BUSY)


class Line:
    """One connection, opened on demand and again after a failure. One thread uses it at a time."""

    def __init__(
        self, address: Address, timeout: float = 1.0, connect_delay: float = 0.0, request_delay: float = 0.0
    ) -> None:
        self.address = address
        self.timeout = timeout
        """[s] The wait for an answer, beyond the time that it takes on a serial line. It may be changed."""
        self._connect_delay = connect_delay
        self._request_delay = request_delay
        self._quiet_until = 0.0
        self._unanswered: set[int] = set()
        self._client: ModbusTcpClient | ModbusSerialClient
        if address.scheme == "rtu":
            self._client = ModbusSerialClient(
                address.host, baudrate=address.baud, parity=address.parity, stopbits=address.stop_bits, retries=0
            )
        else:
            self._client = ModbusTcpClient(address.host, port=address.port, framer=_framer(address), retries=0)

    def read(self, unit: int, table: Table, span: range) -> list[int]:
        """The words in a span of registers. Raises `DeviceError`."""
        self._prepare(len(span))
        request = self._client.read_input_registers if table == "input" else self._client.read_holding_registers
        device = f"Unit {unit} at {self.address}"
        silent = f"{device} does not answer. Check the unit id, and that the device is on."
        try:
            answer = request(span.start, count=len(span), device_id=unit)
        except ModbusIOException:
            self._count_silence(unit)
            raise SilentError(silent) from None
        except (ModbusException, OSError):
            self.close()
            raise DeviceError(f"{device} dropped the connection. Some devices take only one at a time.") from None
        finally:
            self._quiet_until = time.monotonic() + self._request_delay
        self._unanswered.clear()
        if answer.isError() and answer.exception_code in _GATEWAY_CODES:
            raise SilentError(silent)
        if answer.isError() and answer.exception_code in _BUSY_CODES:
            raise DeviceError(f"{device} is busy. If it stays so, give it a request_delay.")
        if answer.isError():
            raise RefusedError(
                f"{device} refuses {table} registers {span.start} to {span.stop - 1} "
                f"(Modbus exception {answer.exception_code}). Check the profile and the unit id."
            )
        if _FUNCTIONS.get(answer.function_code) != table or len(answer.registers) != len(span):
            self.close()
            raise DeviceError(
                f"{device} answers another request than ours. Check the timeout, and for a second master."
            )
        return list(answer.registers)

    def close(self) -> None:
        self._unanswered.clear()
        self._client.close()  # type: ignore[no-untyped-call]

    def _prepare(self, registers: int) -> None:
        """Have the line open, rested and empty."""
        is_serial = self.address.scheme == "rtu"
        on_the_wire = (13 + 2 * registers) * 11 / self.address.baud if is_serial else 0.0
        for settings in self._client.comm_params, self._client.transaction.comm_params:
            settings.timeout_connect = self.timeout + on_the_wire
        if (rest := self._quiet_until - time.monotonic()) > 0:
            time.sleep(rest)
        self._discard_late_answers()
        if self._client.connected:
            return
        if not self._client.connect():
            advice = (
                "Check the port's name, that you may use it (the group dialout), and that no other program does."
                if is_serial
                else "Check the address, and that the device is on."
            )
            raise UnreachableError(f"Cannot connect to {self.address}. {advice}")
        time.sleep(self._connect_delay)

    def _discard_late_answers(self) -> None:
        """RTU frames do not say which request they answer. This also finds a socket that was closed while idle."""
        if not isinstance(self._client, ModbusTcpClient) or not (stream := self._client.socket):
            return  # pymodbus empties a serial port itself
        try:
            if select.select([stream], [], [], 0)[0] and not stream.recv(65536):
                self.close()
        except OSError:
            self.close()

    def _count_silence(self, unit: int) -> None:
        """One dead unit must not cost the others their connection, but a connection on which none answers is dead."""
        if unit in self._unanswered:
            self.close()
        else:
            self._unanswered.add(unit)


SimulatedDevice = Callable[[Table, range], list[int]]
"""Gives the words in a span of registers. It raises `RefusedError` to refuse, and `SilentError` to say nothing.
With any other `DeviceError` it is absent: a Modbus TCP gateway says so, and an RTU line stays silent."""


@dataclass(frozen=True)
class Manners:
    """What a simulated line demands of its client. It ignores a request that comes too soon."""

    one_connection: bool = False
    connect_delay: float = 0.0
    request_delay: float = 0.0


_ANYTHING_GOES = Manners()


def serve(
    address: Address, devices: Mapping[int, SimulatedDevice], manners: Manners = _ANYTHING_GOES
) -> AbstractContextManager[None]:
    """Answer for simulated devices, by unit id, on a real socket or serial port."""
    return in_background(_Server(address, manners).serving(devices))


class _Server:
    _server: ModbusTcpServer | ModbusSerialServer

    def __init__(self, address: Address, manners: Manners) -> None:
        self._address = address
        self._manners = manners
        self._deaf_until = -math.inf

    @asynccontextmanager
    async def serving(self, devices: Mapping[int, SimulatedDevice]) -> AsyncIterator[None]:
        address = self._address
        units = [
            SimDevice(
                unit, [SimData(0, count=65535, datatype=DataType.REGISTERS)], action=partial(self._answer, device)
            )
            for unit, device in {0: _absent, **devices}.items()  # pymodbus lets unit 0 answer for all that it lacks
        ]
        if address.scheme == "rtu":
            self._server = ModbusSerialServer(
                units, port=address.host, baudrate=address.baud, parity=address.parity, stopbits=address.stop_bits
            )
        else:
            self._server = ModbusTcpServer(
                units, address=(address.host, address.port), framer=_framer(address), trace_connect=self._connected
            )
        self._server.ignore_missing_devices = True
        try:
            await self._server.serve_forever(background=True)
        except RuntimeError:
            raise DeviceError(f"Cannot serve at {address}: it is in use, or not an address of this machine.") from None
        try:
            yield
        finally:
            await self._server.shutdown()  # type: ignore[no-untyped-call]

    def _connected(self, is_connected: bool) -> None:
        if not is_connected:
            return
        *earlier, newest = self._server.active_connections.values()
        if earlier and self._manners.one_connection:
            asyncio.get_running_loop().call_soon(newest.close)
        else:
            self._deaf_until = time.monotonic() + 0.5 * self._manners.connect_delay  # we hear of it after the client

    async def _answer(
        self, device: SimulatedDevice, function: int, first: int, start: int, count: int, memory: list[int], _: object
    ) -> ExcCodes | None:
        if function not in _FUNCTIONS:
            return ExcCodes.ILLEGAL_FUNCTION
        try:
            if time.monotonic() < self._deaf_until:
                raise SilentError
            self._deaf_until = time.monotonic() + self._manners.request_delay
            memory[start - first : start - first + count] = device(_FUNCTIONS[function], range(start, start + count))
        except RefusedError:
            return ExcCodes.ILLEGAL_ADDRESS
        except DeviceError as error:
            if isinstance(error, SilentError) or self._address.scheme != "tcp":
                raise NoSuchIdException from None
            return ExcCodes.GATEWAY_NO_RESPONSE
        return None


def _absent(_table: Table, _span: range) -> list[int]:
    raise DeviceError


def _framer(address: Address) -> FramerType:
    return FramerType.SOCKET if address.scheme == "tcp" else FramerType.RTU
