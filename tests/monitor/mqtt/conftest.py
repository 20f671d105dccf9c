import pytest

from monitor.mqtt import BrokerSettings
from tests.support.beds import Bed
from tests.support.brokers import free_port


@pytest.fixture
def vacant():
    """Settings for the embedded broker, on a port where nothing listens yet."""
    return BrokerSettings(embedded_port=free_port())


@pytest.fixture
def embedded(vacant):
    """Settings for an embedded broker that another bed hosts."""
    with Bed(vacant, bed="host") as host:
        host.wait_connected()
        yield vacant


@pytest.fixture(params=["mosquitto", "embedded"])
def broker(request):
    """Settings for each kind of running broker."""
    running = request.getfixturevalue(request.param)
    return getattr(running, "settings", running)
