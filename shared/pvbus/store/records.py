"""A site's measurements out of a store, as the frames that the analysis takes."""

from collections.abc import Iterable
from datetime import datetime

import pandas as pd

from pvbus.messages import Measurement
from pvbus.messages.frames import merge, to_frame
from pvbus.site.days import ONE_DAY
from pvbus.store.interface import Store


def read_frames(
    store: Store, kind: type[Measurement], site: str, sources: Iterable[str], start: datetime, end: datetime
) -> dict[str, pd.DataFrame]:
    """A frame for each source. Two days a query keeps memory low, and stays in what InfluxDB 3 Core will read."""
    step = 2 * ONE_DAY
    starts = [start + n * step for n in range(-((start - end) // step))]
    frames = {}
    for source in sources:
        parts = (store.read(kind, site, source, since, min(since + step, end)) for since in starts)
        frames[source] = merge([to_frame(part) for part in parts if part])
    return frames
