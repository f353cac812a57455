"""A meter that measures a recorded plant."""

import numpy as np
import pandas as pd

from pvbus.clock import Clock
from pvbus.devices import Profile
from pvbus.devices.modbus import DeviceError, RefusedError
from pvbus.devices.registers import Table
from pvbus.models.series import column, seconds

VOLTAGE = 230.0
FREQUENCY = 50.0


class RecordedMeter:
    """Shows the record's power at the clock's time, and counts it. Where the record has a gap it does not answer.

    Only power is recorded: voltage and frequency are nominal, and the phases are balanced.
    """

    def __init__(self, profile: Profile, record: pd.DataFrame, clock: Clock) -> None:
        self._profile = profile
        self._clock = clock
        self._words: dict[int, int] = {}
        self._shown_at = 0.0
        record = record.dropna(subset="ac_power")
        self._starts, self._power, interval = seconds(record), column(record, "ac_power"), column(record, "interval")
        self._lengths = np.where(interval > 0, interval, np.minimum(np.diff(self._starts, append=np.inf), 3600))
        energy = self._power * self._lengths / 3600
        self._produced = np.append(0, np.cumsum(np.maximum(energy, 0)))
        self._drawn = np.append(0, np.cumsum(np.maximum(-energy, 0)))

    def __call__(self, table: Table, span: range) -> list[int]:
        if table != self._profile.table or len(span) > self._profile.max_request:
            raise RefusedError
        if (now := self._clock.now().timestamp()) != self._shown_at:
            self._words, self._shown_at = self._profile.encode(self._quantities(now)), now
        return [self._words.get(address, 0) for address in span]

    def _quantities(self, now: float) -> dict[str, float]:
        row = int(np.searchsorted(self._starts, now, side="right")) - 1
        if row < 0 or now >= self._starts[row] + self._lengths[row]:
            raise DeviceError
        power = float(self._power[row])
        energy = power * (now - self._starts[row]) / 3600
        single = {"ac_power": power, "ac_voltage": VOLTAGE, "ac_current": abs(power) / VOLTAGE}
        phase = {"ac_power": power / 3, "ac_voltage": VOLTAGE, "ac_current": abs(power) / 3 / VOLTAGE}
        return {
            **single,
            **{f"{name}_l{n}": value for name, value in phase.items() for n in (1, 2, 3)},
            "apparent_power": abs(power),
            "reactive_power": 0.0,
            "power_factor": 1.0,
            "frequency": FREQUENCY,
            # An Eastron meter counts positive power as import.
            "energy_import": self._produced[row] + max(energy, 0),
            "energy_export": self._drawn[row] + max(-energy, 0),
        }
