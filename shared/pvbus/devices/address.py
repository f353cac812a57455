"""Where a Modbus line is."""

from dataclasses import dataclass
from urllib.parse import parse_qsl, urlsplit

FORMS = "Write tcp://HOST:PORT, rtu+tcp://HOST:PORT or rtu:///dev/ttyUSB0?baud=9600&parity=N&stop_bits=1."


@dataclass(frozen=True)
class Address:
    """A TCP endpoint or a serial port. Devices with equal addresses share one connection."""

    scheme: str
    host: str
    """For a serial line, the port's name."""
    port: int = 502
    baud: int = 9600
    parity: str = "N"
    stop_bits: int = 1

    @classmethod
    def parse(cls, url: str) -> "Address":
        """Raises ValueError, with the forms that are understood."""
        try:
            parts = urlsplit(url)
            if parts.scheme in ("tcp", "rtu+tcp") and parts.hostname and parts.path in ("", "/") and not parts.query:
                return cls(parts.scheme, parts.hostname, parts.port or 502)
            options = dict(parse_qsl(parts.query, strict_parsing=True))
            baud, stop_bits = int(options.pop("baud", 9600)), int(options.pop("stop_bits", 1))
            parity = options.pop("parity", "N").upper()
        except ValueError:
            raise ValueError(FORMS) from None
        port_name = parts.netloc + parts.path
        framing_is_known = baud > 0 and parity in ("N", "E", "O") and stop_bits in (1, 2)
        if parts.scheme != "rtu" or not port_name or options or not framing_is_known:
            raise ValueError(FORMS)
        return cls("rtu", port_name, baud=baud, parity=parity, stop_bits=stop_bits)

    def __str__(self) -> str:
        if self.scheme == "rtu":
            return f"rtu://{self.host}?baud={self.baud}&parity={self.parity}&stop_bits={self.stop_bits}"
        return f"{self.scheme}://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"
