import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support.brokers import Mosquitto, free_port

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of recordings. Without it a test skips, except in CI."""
    folder = Path(os.environ.get("ECGMON_DATA", Path(__file__).parents[2] / "shared" / "data")).resolve()
    if not (folder / "mitdb").is_dir():
        reason = f"no recordings in {folder}: set ECGMON_DATA to the folder that holds mitdb"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture(autouse=True)
def private_user_folders(tmp_path_factory, monkeypatch):
    """Keep outboxes and downloads out of the developer's own folders."""
    home = tmp_path_factory.mktemp("user")
    for name in ("CACHE", "CONFIG", "DATA", "STATE"):
        monkeypatch.setenv(f"XDG_{name}_HOME", str(home / name.lower()))


@pytest.fixture(autouse=True)
def private_ports(monkeypatch):
    """Keep tests off the network, and off any broker that the developer runs."""
    monkeypatch.setenv("ECGMON_PHYSIONET_URL", f"http://127.0.0.1:{free_port()}")
    monkeypatch.setenv("ECGMON_EMBEDDED_PORT", str(free_port()))
    monkeypatch.delenv("ECGMON_MQTT_PASSWORD", raising=False)
