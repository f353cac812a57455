"""The only module that touches pymodbus: a line that can only read, and a server for simulated devices."""

import logging
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AbstractContextManager, asynccontextmanager
from functools import partial

from pymodbus import FramerType, ModbusException
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from pvbus.devices.address import Address
from pvbus.devices.background import in_background
from pvbus.devices.registers import Table
from pvbus.errors import PvbusError

# It logs an error for each unanswered request, all night long. We report the change of state once.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_FUNCTIONS: dict[int, Table] = {3: "holding", 4: "input"}
_GATEWAY_CODES = (ExcCodes.GATEWAY_PATH_UNAVIABLE, ExcCodes.GATEWAY_NO_RESPONSE)


class DeviceError(PvbusError):
    """A device gave no usable answer."""


class RefusedError(DeviceError):
    """A device is there, but refused the request."""


class Line:
    """One connection, opened on demand and again after a failure. One thread uses it at a time."""

    def __init__(self, address: Address, timeout: float = 1.0) -> None:
        self.address = address
        self._client: ModbusTcpClient | ModbusSerialClient
        if address.scheme == "rtu":
            self._client = ModbusSerialClient(
                address.host,
                baudrate=address.baud,
                parity=address.parity,
                stopbits=address.stop_bits,
                timeout=timeout,
                retries=0,
            )
        else:
            self._client = ModbusTcpClient(
                address.host, port=address.port, framer=_framer(address), timeout=timeout, retries=0
            )

    def read(self, unit: int, table: Table, span: range) -> list[int]:
        """The words in a span of registers. Raises `DeviceError`."""
        if not self._client.connect():
            raise DeviceError(f"Cannot connect to {self.address}. Check the address, and that the device is on.")
        request = self._client.read_input_registers if table == "input" else self._client.read_holding_registers
        silent = f"Unit {unit} at {self.address} does not answer. Check the unit id, and that the device is on."
        try:
            answer = request(span.start, count=len(span), device_id=unit)
        except (ModbusException, OSError):
            self.close()  # or a late answer would be taken for the next request's
            raise DeviceError(silent) from None
        if answer.isError() and answer.exception_code in _GATEWAY_CODES:
            raise DeviceError(silent)
        if answer.isError() or len(answer.registers) != len(span):
            raise RefusedError(
                f"Unit {unit} at {self.address} refuses {table} registers {span.start} to {span.stop - 1} "
                f"(Modbus exception {answer.exception_code}). Check the profile and the unit id."
            )
        return list(answer.registers)

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]


SimulatedDevice = Callable[[Table, range], list[int]]
"""Gives the words in a span of registers. It raises `RefusedError` to refuse, and `DeviceError` to seem absent."""


def serve(address: Address, devices: Mapping[int, SimulatedDevice]) -> AbstractContextManager[None]:
    """Answer for simulated devices, by unit id, on a real socket or serial port."""
    return in_background(_server(address, devices))


@asynccontextmanager
async def _server(address: Address, devices: Mapping[int, SimulatedDevice]) -> AsyncIterator[None]:
    units = [
        SimDevice(unit, [SimData(0, count=65535, datatype=DataType.REGISTERS)], action=partial(_answer, device))
        for unit, device in devices.items()
    ]
    server: ModbusTcpServer | ModbusSerialServer
    if address.scheme == "rtu":
        server = ModbusSerialServer(
            units, port=address.host, baudrate=address.baud, parity=address.parity, stopbits=address.stop_bits
        )
    else:
        server = ModbusTcpServer(units, address=(address.host, address.port), framer=_framer(address))
    try:
        await server.serve_forever(background=True)
    except RuntimeError:
        raise DeviceError(f"Cannot serve at {address}: it is in use, or not an address of this machine.") from None
    try:
        yield
    finally:
        await server.shutdown()  # type: ignore[no-untyped-call]


async def _answer(
    device: SimulatedDevice, function: int, first: int, start: int, count: int, memory: list[int], _written: object
) -> ExcCodes | None:
    if function not in _FUNCTIONS:
        return ExcCodes.ILLEGAL_FUNCTION
    try:
        memory[start - first : start - first + count] = device(_FUNCTIONS[function], range(start, start + count))
    except RefusedError:
        return ExcCodes.ILLEGAL_ADDRESS
    except DeviceError:
        return ExcCodes.GATEWAY_NO_RESPONSE
    return None


def _framer(address: Address) -> FramerType:
    return FramerType.SOCKET if address.scheme == "tcp" else FramerType.RTU
