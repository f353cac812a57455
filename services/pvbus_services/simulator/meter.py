"""A meter or an inverter that measures a recorded plant."""

import numpy as np
import pandas as pd

from pvbus.clock import Clock
from pvbus.devices import Profile
from pvbus.devices.errors import DeviceError, RefusedError
from pvbus.devices.registers import Table
from pvbus.devices.requests import LONGEST_REQUEST
from pvbus.devices.sunspec import STATES
from pvbus.models.series import column, seconds
from pvbus.site import Meter
from pvbus_services.simulator.sunspec_image import SunSpecImage

VOLTAGE = 230.0
FREQUENCY = 50.0
FIRST_COUNT = 100_000.0
"""[Wh] What the counters show at the start of the record."""
STEP_BACK = 200.0
"""[Wh] What `counter_steps_back` forgets, half way through the record."""

_SUNSPEC_INVERTER, _SUNSPEC_METER = 103, 203


class RecordedMeter:
    """Shows the record's power at the clock's time, and counts it. Where the record has a gap it does not answer.

    Only power is recorded: voltage and frequency are nominal, and the phases are balanced. The device is as the
    meter's entry says: its word order, its wiring (`invert`) and its `quirks`.
    """

    def __init__(self, meter: Meter, record: pd.DataFrame, clock: Clock) -> None:
        self._meter = meter
        self._clock = clock
        self._words: dict[int, int] = {}
        self._shown_at = 0.0
        self._image: Profile | SunSpecImage
        if isinstance(profile := meter.modbus, Profile):
            self._image, self._table, self._max_request = profile, profile.table, profile.max_request
            self._is_inverter = "energy_import" not in profile.registers
            self._state_codes = {state: float(codes[0]) for state, codes in profile.states.items() if codes}
        else:
            self._is_inverter = meter.role == "production"
            model = _SUNSPEC_INVERTER if self._is_inverter else _SUNSPEC_METER
            self._image = SunSpecImage(model, profile.word_order, "short_common_model" in meter.quirks)
            self._table, self._max_request = "holding", LONGEST_REQUEST
            self._state_codes = {state: code for code, state in STATES.items()}
        record = record.dropna(subset=meter.power)
        self._starts, self._power, interval = seconds(record), column(record, meter.power), column(record, "interval")
        self._lengths = np.where(interval > 0, interval, np.minimum(np.diff(self._starts, append=np.inf), 3600))
        energy = self._power * self._lengths / 3600
        self._forward = FIRST_COUNT + np.append(0, np.cumsum(np.maximum(energy, 0)))
        self._backward = FIRST_COUNT + np.append(0, np.cumsum(np.maximum(-energy, 0)))
        half = len(energy) // 2
        if "counter_restarts" in meter.quirks:
            self._forward[half:] -= self._forward[half]
        if "counter_steps_back" in meter.quirks:
            self._forward[half:] -= min(STEP_BACK, self._forward[half])

    def __call__(self, table: Table, span: range) -> list[int]:
        if (now := self._clock.now().timestamp()) != self._shown_at:
            self._words, self._shown_at = self._registers(now), now
        is_outside = isinstance(self._image, SunSpecImage) and not {span[0], span[-1]} <= self._words.keys()
        if table != self._table or len(span) > self._max_request or is_outside:
            raise RefusedError
        return [self._words.get(address, 0) for address in span]

    def _registers(self, now: float) -> dict[int, int]:
        quirks = self._meter.quirks
        row = int(np.searchsorted(self._starts, now, side="right")) - 1
        if row < 0 or now >= self._starts[row] + self._lengths[row]:
            raise DeviceError
        power = float(self._power[row])
        if power <= 0 and "off_at_night" in quirks:
            raise DeviceError
        values, counters = self._instant(power), self._counters(row, now)
        if power <= 0 and "counter_zero" in quirks:
            counters = dict.fromkeys(counters, 0.0)
        words = self._image.encode(values | counters)
        if power <= 0 and "counter_all_ones" in quirks:
            words |= dict.fromkeys(self._image.addresses(counters), 0xFFFF)
        return words

    def _instant(self, power: float) -> dict[str, float]:
        state = self._state_codes.get("producing" if power > 0 else "sleeping")
        values = {} if state is None else {"operating_state": state}
        if power <= 0 and self._is_inverter and isinstance(self._image, SunSpecImage):
            return values  # as an SMA inverter at night, whose measurements are all "not implemented"
        signed = -power if self._meter.invert else power
        single = {"ac_power": signed, "ac_voltage": VOLTAGE, "ac_current": abs(power) / VOLTAGE}
        phase = {"ac_power": signed / 3, "ac_voltage": VOLTAGE, "ac_current": abs(power) / 3 / VOLTAGE}
        return {
            **values,
            **single,
            **{f"{name}_l{n}": value for name, value in phase.items() for n in (1, 2, 3)},
            "apparent_power": abs(power),
            "reactive_power": 0.0,
            "power_factor": 100.0 if "power_factor_percent" in self._meter.quirks else 1.0,
            "frequency": FREQUENCY,
        }

    def _counters(self, row: int, now: float) -> dict[str, float]:
        energy = self._power[row] * (now - self._starts[row]) / 3600
        forward, backward = self._forward[row] + max(energy, 0), self._backward[row] + max(-energy, 0)
        if self._is_inverter:
            return {"energy_export": forward}
        # A meter counts what it sees as positive power as import.
        imported, exported = (backward, forward) if self._meter.invert else (forward, backward)
        return {"energy_import": imported, "energy_export": exported}
