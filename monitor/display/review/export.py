"""Saves a strip as a PNG picture, or as an A4 PDF that prints at a true 25 mm/s."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pyqtgraph.Qt import QtCore, QtGui

from monitor.display import wording
from monitor.display.review.strip_sheet import PAPER_INK, StripSheet
from monitor.display.trace_store import FILTER_NAME, Strip
from monitor.display.widgets import paper
from monitor.display.widgets.painting import RIGHT, draw_text, painting

_DOTS_PER_INCH = 254
_PX_PER_MM = 10
_PAGE_MM = (297, 210)
_MARGIN_MM = 15
_TEXT_PX = 3 * _PX_PER_MM
_ROW_S = 10
_LANE_MM = 35
_LONE_LANE_MM = 50


class Printout(NamedTuple):
    strip: Strip  # of at most two rows
    title: str
    notes: Sequence[str]
    marks: Sequence[tuple[float, str]] = ()


def save_printout(printout: Printout, path: Path) -> None:
    """A name that ends in .pdf gives a PDF, and any other a PNG. Raises OSError."""
    content = QtCore.QBuffer()
    content.open(QtCore.QIODevice.OpenModeFlag.WriteOnly)
    if path.suffix.lower() == ".pdf":
        document = QtGui.QPdfWriter(content)
        document.setTitle(printout.title)
        document.setCreator("ecgmon")
        document.setResolution(_DOTS_PER_INCH)
        size = QtGui.QPageSize(QtGui.QPageSize.PageSizeId.A4)
        document.setPageLayout(
            QtGui.QPageLayout(size, QtGui.QPageLayout.Orientation.Landscape, QtCore.QMarginsF())
        )
        _draw_page(document, printout)
    else:
        picture = QtGui.QImage(*(mm * _PX_PER_MM for mm in _PAGE_MM), QtGui.QImage.Format.Format_RGB32)
        picture.fill(QtGui.QColor("white"))
        picture = picture.copy(0, 0, picture.width(), math.ceil(_draw_page(picture, printout)))
        picture.setDotsPerMeterX(1000 * _PX_PER_MM)
        picture.setDotsPerMeterY(1000 * _PX_PER_MM)
        picture.save(content, "PNG")
    # Written from here because Qt's own writers do not say why they failed.
    path.write_bytes(bytes(content.data()))


def _draw_page(device: QtGui.QPaintDevice, printout: Printout) -> float:
    """Returns the height used."""
    strip, margin = printout.strip, _MARGIN_MM * _PX_PER_MM
    width = _ROW_S * paper.STANDARD_SPEED_MM_PER_S * _PX_PER_MM + StripSheet.gutter_px(_TEXT_PX)
    rows = max(1, math.ceil(round(strip.end_s - strip.start_s, 1) / _ROW_S))
    row_mm = _LONE_LANE_MM if len(strip.leads) == 1 else _LANE_MM * len(strip.leads)
    line = QtCore.QRectF(margin, 0.8 * margin, width, 1.5 * _TEXT_PX)
    with painting(device) as painter:
        draw_text(painter, line, printout.title, 1.6 * _TEXT_PX, "black", bold=True)
        line.translate(0, 0.6 * _TEXT_PX)
        for note in filter(None, printout.notes):
            line.translate(0, line.height())
            draw_text(painter, line, note, _TEXT_PX, PAPER_INK.text)
        box = QtCore.QRectF(margin, line.bottom() + _TEXT_PX / 2, width, rows * (row_mm * _PX_PER_MM + 44))
        leads = range(len(strip.leads))
        sheet = StripSheet(
            strip, box, start_s=strip.start_s, row_s=_ROW_S, rows=rows, leads=leads, text_px=_TEXT_PX
        )
        sheet.draw(painter, PAPER_INK, printout.marks)
        line.moveTop(box.bottom() + _TEXT_PX / 2)
        draw_text(painter, line, f"{sheet.scale_text}. Filter {FILTER_NAME}.", _TEXT_PX, PAPER_INK.text)
        draw_text(painter, line, wording.DISCLAIMER, _TEXT_PX, PAPER_INK.text, RIGHT)
    return line.bottom() + 0.6 * margin
