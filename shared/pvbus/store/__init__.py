"""Where messages are kept: SQLite or InfluxDB, behind one interface."""

from pvbus.settings import Settings
from pvbus.store.interface import RefusedError, Revision, Store, StoreError

__all__ = ["SQLITE_FILE", "RefusedError", "Revision", "Store", "StoreError", "open_store"]

SQLITE_FILE = "store.sqlite"


def open_store(settings: Settings, create: bool = True) -> Store:
    """InfluxDB if one is configured, else the SQLite file in the data folder."""
    if settings.store:
        from pvbus.store.influxdb import InfluxStore

        return InfluxStore(settings)
    from pvbus.store.sqlite import SqliteStore

    path = settings.data_dir / SQLITE_FILE
    if not create and not path.exists():
        raise StoreError(
            f"There is no store at {path}. `pvbus run` and `pvbus import` make it; "
            "PVBUS_DATA_DIR or PVBUS_STORE points to another."
        )
    return SqliteStore(path)
