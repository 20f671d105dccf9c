"""The flags of every command that takes a SOURCE."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from drivers import BOARD_NAMES

if TYPE_CHECKING:
    from drivers.source import SourceOptions
    from monitor.settings import Settings

Command = Callable[..., Any]
BOARDS = ("auto", *BOARD_NAMES)


class Number(click.ParamType):
    """A finite number above zero, or from zero. Click's own ranges let NaN through."""

    name = "number"

    def __init__(self, *, zero_allowed: bool = False) -> None:
        self._zero_allowed = zero_allowed

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or number < 0 or (number == 0 and not self._zero_allowed):
            wanted = "0 or more" if self._zero_allowed else "above 0"
            self.fail(f"{value!r} is not a number {wanted}", param, ctx)
        return number


def source_name(text: str) -> str:
    """The type of a SOURCE argument."""
    from monitor.sources.kinds import SourceName

    return SourceName(text)


config_option = click.option(
    "--config",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A TOML file of alarm limits and other settings.",
)

lead_option = click.option(
    "--lead",
    metavar="NAME_OR_INDEX",
    help="The signal to analyse.  [default: II or MLII, else the first ECG signal]",
)

detector_option = click.option(
    "--detector",
    type=click.Choice(("network", "classic"), case_sensitive=False),
    metavar="NAME",
    help="network, or classic: Pan-Tompkins and the 10 s window alone.  [default: network]",
)

_SOURCE_FLAGS = (
    lead_option,
    click.option("--fs", type=Number(), metavar="HZ", help="The sampling rate, from 100 to 20000."),
    click.option("--gain", type=Number(), metavar="COUNTS_PER_MV", help="Calibrates a signal in counts."),
    click.option(
        "--board",
        type=click.Choice(BOARDS, case_sensitive=False),
        metavar="NAME",
        help=f"The board's protocol: {', '.join(BOARDS)}. On a file it means a raw capture.",
    ),
    click.option("--baud", type=click.IntRange(min=1), metavar="N", help="The serial port's speed."),
    click.option(
        "--start", type=Number(zero_allowed=True), default=0.0, metavar="S", help="Seconds of signal to skip."
    ),
    click.option("--duration", type=Number(), metavar="S", help="Seconds of signal to take."),
    config_option,
    detector_option,
)


# Each passes the BrokerLogin field of its name.
LOGIN_FLAGS = {
    name: click.option(flag, name, metavar="NAME" if name == "user" else "FILE", help=words)
    for name, flag, words in (
        ("user", "--mqtt-user", "Log in as this user, with the password in ECGMON_MQTT_PASSWORD or a file."),
        ("password_file", "--mqtt-password-file", "A file whose first line is the password."),
        ("ca_file", "--mqtt-ca", "For mqtts://, trust this CA instead of the system's."),
        ("cert_file", "--mqtt-cert", "A client certificate (PEM)."),
        ("key_file", "--mqtt-key", "The client certificate's key."),
    )
}


def with_all(flags: Iterable[Callable[[Command], Command]], function: Command) -> Command:
    return functools.reduce(lambda decorated, flag: flag(decorated), reversed(list(flags)), function)


def source_options(function: Command) -> Command:
    """Add the flags, and pass them on as `options: SourceOptions` and `settings: Settings`."""

    @functools.wraps(function)
    def with_login(*args: Any, options: "SourceOptions", settings: "Settings", **others: Any) -> Any:
        flags = {name: value for name in LOGIN_FLAGS if (value := others.pop(name))}
        for source in others.get("sources") or [others.get("source")]:
            options, _ = with_broker_login(source, options, settings, flags)
        return function(*args, options=options, settings=settings, **others)

    return signal_options(with_all(LOGIN_FLAGS.values(), with_login))


def files_in_flags() -> list[str]:
    """The settings and the login files that the running command was given."""
    given = click.get_current_context().params
    names = ("config", *(name for name in LOGIN_FLAGS if name.endswith("_file")))
    return [str(given[name]) for name in names if given.get(name)]


def with_broker_login(
    source: str | None, options: "SourceOptions", settings: "Settings", flags: dict[str, Any]
) -> tuple["SourceOptions", dict[str, Any]]:
    """If SOURCE is a topic, give the options its login. Also returns the flags left for another broker."""
    from monitor.common.errors import UserError
    from monitor.sources.kinds import kind_of
    from monitor.sources.topic_url import share_login

    if source is None or not kind_of(source).needs_login:
        return options, flags
    try:
        login, flags = share_login(source, settings.mqtt, flags)
    except ValueError as error:
        raise UserError(str(error)) from None
    if options.login not in (None, login):
        raise UserError("These topics need different logins: give each broker a command of its own.")
    return dataclasses.replace(options, login=login), flags


def signal_options(function: Command) -> Command:
    """The same without the login, for a command that has a broker's flags already."""

    @functools.wraps(function)
    def with_options(
        *args: Any,
        lead: str | None,
        fs: float | None,
        gain: float | None,
        board: str | None,
        baud: int | None,
        start: float,
        duration: float | None,
        config: Path | None,
        detector: str | None,
        **others: Any,
    ) -> Any:
        from drivers.options import check_options
        from drivers.source import SourceOptions
        from monitor.settings import load_settings

        options = SourceOptions(
            lead=lead,
            fs_hz=fs,
            gain_counts_per_mv=gain,
            board=board,
            baud=baud,
            start_s=start,
            duration_s=duration,
        )
        check_options(options)
        return function(*args, options=options, settings=load_settings(config, detector), **others)

    return with_all(_SOURCE_FLAGS, with_options)
