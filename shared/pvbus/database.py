"""Open the SQLite files that pvbus keeps, each stamped with its format's version."""

import sqlite3
from pathlib import Path

from pvbus.errors import PvbusError


def open_database(path: Path, schema: str, version: int, *, sync_each_commit: bool = False) -> sqlite3.Connection:
    """Open or create a file. The caller keeps two threads from using the connection at once.

    Every commit survives the death of the process. Unless `sync_each_commit` is set, the system writes commits out
    in batches, which spares an SD card; a power cut then loses the last half minute, but corrupts nothing.
    """
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        database = sqlite3.connect(path, timeout=30, check_same_thread=False)
        (found,) = database.execute("PRAGMA user_version").fetchone()
        if found > version:
            database.close()
            raise PvbusError(f"{path} has format {found}, and this pvbus reads up to {version}. Upgrade pvbus.")
        if found == 0:
            # A commit writes whole pages, and ours are often of one small row.
            database.executescript("PRAGMA page_size = 1024; PRAGMA journal_mode = WAL")
            database.executescript(f"BEGIN IMMEDIATE; {schema}; PRAGMA user_version = {version}; COMMIT")
        database.execute(f"PRAGMA synchronous = {'FULL' if sync_each_commit else 'NORMAL'}")
    except (OSError, sqlite3.Error) as error:
        raise PvbusError(f"Cannot open {path}: {error}. PVBUS_DATA_DIR says where pvbus keeps its files.") from None
    return database
