"""What a service remembers across restarts. Losing it costs only repeated work."""

import json
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pvbus.database import open_database

FORMAT_VERSION = 1
_SCHEMA = "CREATE TABLE IF NOT EXISTS state (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID"


class State:
    """JSON values by key, on disk."""

    def __init__(self, path: Path) -> None:
        self._database = open_database(path, _SCHEMA, FORMAT_VERSION)
        self._lock = threading.Lock()

    def get(self, key: str) -> Any:
        """The value, or None."""
        with self._lock:
            row = self._database.execute("SELECT value FROM state WHERE key = ?", (key,)).fetchone()
        return json.loads(row[0]) if row else None

    def update(self, values: Mapping[str, Any]) -> None:
        """All at once. None removes a key."""
        rows = [(key, json.dumps(value)) for key, value in values.items() if value is not None]
        gone = [(key,) for key, value in values.items() if value is None]
        with self._lock, self._database:
            self._database.executemany("INSERT OR REPLACE INTO state VALUES (?, ?)", rows)
            self._database.executemany("DELETE FROM state WHERE key = ?", gone)

    def close(self) -> None:
        with self._lock:
            self._database.close()
