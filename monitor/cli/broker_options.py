"""The flags of every command that talks to a broker."""

import functools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from monitor.cli.options import LOGIN_FLAGS, Command, config_option, with_all
from monitor.common.errors import UserError

if TYPE_CHECKING:
    from monitor.mqtt.broker_settings import BrokerSettings


# Each passes the BrokerSettings field of its name.
_FLAGS = {
    "embedded_port": click.option(
        "--embedded-port",
        type=click.IntRange(1, 65535),
        metavar="N",
        envvar="ECGMON_EMBEDDED_PORT",
        help="The embedded broker's port on 127.0.0.1.  [default: 1883]",
    ),
    **LOGIN_FLAGS,
}
_URL_FORM = "mqtt[s]://[USER@]HOST[:PORT]"
_PUBLISHER_FLAGS = {
    "url": click.option(
        "--mqtt",
        "url",
        metavar="URL",
        help=f"{_URL_FORM}, or off.  [default: the embedded broker, or whichever listens on its port]",
    ),
    **_FLAGS,
    "home_assistant": click.option(
        "--home-assistant/--no-home-assistant", default=None, help="Announce this bed to Home Assistant."
    ),
}
_SUBSCRIBER_FLAGS = {
    "url": click.option("--mqtt", "url", metavar="URL", help=f"{_URL_FORM}.  [default: the embedded broker]"),
    **_FLAGS,
}


class BrokerFlags(dict[str, Any]):
    """The flags that were given."""

    def over(self, from_file: "BrokerSettings") -> "BrokerSettings":
        """The settings file's [mqtt] table, with these flags in place of its values."""
        from msgspec.structs import asdict

        try:
            return type(from_file)(**(asdict(from_file) | self))
        except ValueError as error:
            raise UserError(str(error)) from None


def broker_options(function: Command) -> Command:
    """Add a monitor's flags, and pass them on as `broker_flags: BrokerFlags`."""
    return _with_flags(function, _PUBLISHER_FLAGS)


def subscriber_options(function: Command) -> Command:
    """Add a subscriber's flags and --config, and pass them on together as `settings`."""

    @functools.wraps(function)
    def with_broker(*args: Any, broker_flags: BrokerFlags, config: Path | None, **others: Any) -> Any:
        from msgspec.structs import replace

        from monitor.settings import load_settings

        settings = load_settings(config)
        broker = broker_flags.over(settings.mqtt)
        if not broker.enabled:
            raise UserError("With MQTT off there is nothing to listen to: give --mqtt a broker's URL.")
        return function(*args, settings=replace(settings, mqtt=broker), **others)

    return _with_flags(config_option(with_broker), _SUBSCRIBER_FLAGS)


def _with_flags(function: Command, flags: Mapping[str, Callable[[Command], Command]]) -> Command:
    @functools.wraps(function)
    def with_flags(*args: Any, **given: Any) -> Any:
        values = {name: given.pop(name) for name in flags}
        broker_flags = BrokerFlags({name: value for name, value in values.items() if value is not None})
        return function(*args, broker_flags=broker_flags, **given)

    return with_all(flags.values(), with_flags)


def _checked_beds(
    context: click.Context, parameter: click.Parameter, beds: tuple[str, ...]
) -> tuple[str, ...]:
    from monitor.mqtt.broker_settings import check_bed_id

    try:
        return tuple(map(check_bed_id, beds))
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


beds_option = click.option(
    "--bed",
    "beds",
    metavar="ID",
    multiple=True,
    callback=_checked_beds,
    help="Show only this bed; may be repeated.",
)
