"""What each board sends and understands. Nothing here touches a port or a clock."""

from drivers.protocols.base import Protocol
from drivers.protocols.bitalino import BITALINO
from drivers.protocols.chords import CHORDS
from drivers.protocols.cyton import CYTON
from drivers.protocols.p2 import P2
from drivers.protocols.protocentral import PROTOCENTRAL
from drivers.protocols.text import TEXT
from drivers.source import SourceError

# In the order in which a listener believes them: the most distinctive framing first.
PROTOCOLS = {protocol.name: protocol for protocol in (P2, PROTOCENTRAL, CHORDS, CYTON, TEXT, BITALINO)}


def protocol_named(name: str | None) -> Protocol | None:
    """The protocol that `--board` names, or None for `auto`."""
    if name is None or name.lower() == "auto":
        return None
    if name.lower() not in PROTOCOLS:
        raise SourceError(f"There is no board called {name!r}: choose auto, {', '.join(PROTOCOLS)}.")
    return PROTOCOLS[name.lower()]
