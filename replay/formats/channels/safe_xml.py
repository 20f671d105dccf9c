"""XML that expands no entity and fetches nothing."""

from pathlib import Path
from typing import Any

from defusedxml import DefusedXmlException, ElementTree

from drivers.source import SourceError
from replay.encoding import decode_text, printable
from replay.formats.limits import MAX_XML_BYTES, check_size


def read_xml(path: Path) -> Any:
    """Its root, in which tags have no namespace. Editors change the encoding and not its declaration."""
    check_size(label := printable(path.name), path.stat().st_size, MAX_XML_BYTES, "export it as EDF")
    text = decode_text(path.read_bytes()).lstrip()
    check_size(f"The markup of {label}", 100 * text.count("<"), MAX_XML_BYTES, "check that it is an ECG")
    try:
        root = ElementTree.fromstring(text)
    except DefusedXmlException:
        raise SourceError(f"{label} declares XML entities, which are not read; export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
