from zoneinfo import ZoneInfo

import pytest

from pvbus.formats.options import TableOptions
from pvbus.formats.tables import read_table


@pytest.fixture
def read(tmp_path):
    """Reads a path, or text or bytes as the file `data.csv`, for a site in Rome."""

    def read(content, *, zone="Europe/Rome", growing=False, **options):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / "data.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, ZoneInfo(zone), TableOptions(**options), growing=growing)

    return read


@pytest.fixture
def energy():
    """The Wh, or Wh/m2, of a table's quantity."""
    return lambda table, name="ac_power": (table.frame[name].clip(lower=0) * table.frame["interval"]).sum() / 3600
