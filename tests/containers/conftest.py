import os

import pytest

from support.docker import build_image

os.environ["TESTCONTAINERS_RYUK_DISABLED"] = "true"  # it would pull an image


@pytest.fixture(scope="session")
def image(tmp_path_factory):
    return build_image(tmp_path_factory.getbasetemp().parent)
