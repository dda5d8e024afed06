import os
from pathlib import Path

import pytest

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "scenarios" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def scenarios():
    """The folder of real SUMO scenarios, which are other people's data and not in this project."""
    folder = os.environ.get("SUMO_MIXED_SCENARIOS")
    if not folder or not Path(folder).is_dir():
        pytest.skip("SUMO_MIXED_SCENARIOS is not set")
    return Path(folder)


@pytest.fixture
def tiny(tmp_path):
    """An experiment file whose runs take a moment each."""
    from support import TINY_TOML

    path = tmp_path / "tiny.toml"
    path.write_text(TINY_TOML, encoding="utf-8")
    return path
