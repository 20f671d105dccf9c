"""`ecgmon board`: play a recording as a serial board."""

import signal
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

import click

from drivers import BOARD_NAMES
from monitor.cli import say
from monitor.cli.options import source_name, source_options
from monitor.common.errors import UserError

if TYPE_CHECKING:
    from drivers.source import Block, Source, SourceOptions


@click.command()
@click.argument("source", type=source_name, required=False)
@click.option(
    "--as",
    "board_name",
    type=click.Choice(BOARD_NAMES, case_sensitive=False),
    default="text",
    metavar="NAME",
    help=f"The board to imitate: {', '.join(BOARD_NAMES)}.  [default: text]",
)
@click.option("--loop", is_flag=True, help="Start again at the end.")
@source_options
def command(
    source: str | None, board_name: str, loop: bool, options: "SourceOptions", settings: object
) -> None:
    """Play a recording as a serial board.

    Prints the path of a pseudo-terminal, and plays from the moment that a program opens it.
    With no SOURCE, plays the demo patient.
    """
    from monitor.sources.kinds import kind_of
    from replay.virtual_board.terminal import PseudoTerminal

    if (kind := kind_of(source)).is_endless:
        raise UserError(f"{kind.title} is no replay: give `ecgmon board` a recording to play.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), PseudoTerminal() as terminal:
        click.echo(terminal.path)

        from monitor.sources.opening import open_source
        from replay.virtual_board.electrodes import Electrodes
        from replay.virtual_board.firmware import FIRMWARE
        from replay.virtual_board.player import play

        def blocks(recording: "Source") -> Iterator["Block"]:
            yield from iter(recording.read, None)
            while loop:
                with open_source(source, options) as again:
                    yield from iter(again.read, None)

        with open_source(source, options) as recording:
            info = recording.info
            firmware = FIRMWARE[board_name](info.fs_hz)
            flags = f"--board {board_name} --fs {firmware.fs_hz:g}"
            if info.calibrated:
                flags += f" --gain {firmware.counts_per_mv:g}"
            say(info.summary)
            say(f"Watch it with: ecgmon run {terminal.path} {flags}")
            play(Electrodes(blocks(recording), info.fs_hz, calibrated=info.calibrated), firmware, terminal)
