"""Refuses a table whose numbers were cut in two at their decimal commas, and cannot be put together."""

import numpy as np

from drivers.source import SourceError
from replay.formats.table.layout import Column, Layout
from replay.formats.table.shapes import is_ramp

_TELLING_SHARE = 0.02  # more than a serial log's cut lines can account for


def refuse_cut_decimals(label: str, layout: Layout, lead: Column) -> None:
    """Either half of 26,053 would pass for a signal, so the lead must be neither."""
    beside = [column for column in layout.columns if abs(column.index - lead.index) == 1]
    pairs = [(lead, None), *((lead, other) for other in beside), *((other, lead) for other in beside)]
    for decimals, wholes in pairs:
        if _holds_decimals(decimals, wholes):
            raise SourceError(
                f"Column {decimals.index + 1} of {label} looks like the digits after a decimal comma, "
                "cut off from their numbers; save it again with decimal points or semicolons, or give --lead "
                "if it is right as it stands."
            )


def _holds_decimals(column: Column, wholes: Column | None) -> bool:
    texts = column.texts
    zero_led = [text for text in texts if len(text) > 1 and text[0] == "0"]
    if len(zero_led) <= _TELLING_SHARE * len(texts) or not all(map(str.isdigit, texts)):
        return False
    if is_ramp(column.values) or (wholes and not _holds_wholes(wholes)):
        return False
    # Integers that are padded with zeros are never shorter than the padding.
    width = max(map(len, zero_led))
    if sum(len(text) < width for text in texts) > _TELLING_SHARE * len(texts):
        return True
    return wholes is not None and ("-0" in wholes.texts or not (column.title and wholes.title))


def _holds_wholes(column: Column) -> bool:
    padded = any(text.isdigit() and text != "0" and text[0] == "0" for text in column.texts)
    return bool(column.texts) and not (padded or np.any(column.values % 1) or is_ramp(column.values))
