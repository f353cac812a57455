"""A producer on the real runtime that waits for nobody, as a meter does not: `instrument.py LOG DONE`.

It measures each line that is added to LOG, and counts in DONE those that the runtime has taken over.
"""

import signal
import sys
from pathlib import Path

from pvbus.bus import Feed, Runtime, Service
from pvbus.messages import decode
from pvbus.settings import Settings

LOG, DONE = map(Path, sys.argv[1:])


class Instrument(Service):
    name = "instrument"

    def feeds(self):
        return [Feed("The log", self._measure)]

    def _measure(self, stop):
        while not stop.wait(0.01):
            for line in LOG.read_bytes().split(b"\n")[DONE.stat().st_size : -1]:
                topic, payload = line.split(b" ", 1)
                yield [decode(topic.decode(), payload)]
                with DONE.open("ab") as done:
                    done.write(b".")


with Runtime(Instrument("roof"), Settings()):
    signal.pause()
