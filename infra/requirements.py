"""Print pvbus's dependencies, so that an image can install them in a layer that outlives changes to the code."""

import tomllib
from pathlib import Path

print(*tomllib.loads(Path("pyproject.toml").read_text())["project"]["dependencies"], sep="\n")
