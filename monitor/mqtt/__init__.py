"""MQTT: a bed's publisher, the subscriber behind `watch` and `central`, and the embedded broker."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from monitor.mqtt.broker_settings import BrokerSettings
    from monitor.mqtt.publishing.publisher import Publisher
    from monitor.mqtt.subscribing.messages import LinkChange, Message, Rejected
    from monitor.mqtt.subscribing.subscriber import Subscriber

__all__ = ["BrokerSettings", "LinkChange", "Message", "Publisher", "Rejected", "Subscriber"]

# Loaded on first use, so that reading the settings does not import the network libraries.
_MODULES = {
    "BrokerSettings": "broker_settings",
    "LinkChange": "subscribing.messages",
    "Message": "subscribing.messages",
    "Publisher": "publishing.publisher",
    "Rejected": "subscribing.messages",
    "Subscriber": "subscribing.subscriber",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
