"""Where the parts of a sweep lie, and the backdrop that stays still behind it."""

from dataclasses import dataclass

from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from monitor.display import theme
from monitor.display.trace_store import FILTER_NAME, TRACE_FS_HZ, TraceStore
from monitor.display.widgets import paper
from monitor.display.widgets.painting import CENTRE, RIGHT, draw_text, painting

STANDBY = "STANDBY"  # the one watermark that must catch the eye
GRID_COLOURS = ("#0b130f", "#182a20")
_FITTED_PX_PER_MM = 3.6  # six seconds across the smallest window
_NAME_WIDTH_U = 78
_ERASE_MM = 4
_SHORTEST_SWEEP_MM = 125  # five seconds: enough beats to judge a rhythm on a bed's tile
_THIN_LINE_UNDER_PX = 130
_FIRST_LANE_SHARE = 0.54


@dataclass(frozen=True, kw_only=True)
class SweepSettings:
    speed_mm_per_s: float = paper.STANDARD_SPEED_MM_PER_S
    gain_mm_per_mv: float | None = paper.STANDARD_GAIN_MM_PER_MV  # None is automatic
    grid: bool = False
    second_lead: bool = True
    true_size: bool = True  # where the screen's size is known
    small: bool = False  # one lead, on paper shrunk to fit


@dataclass(frozen=True, kw_only=True)
class SweepLayout:
    px_per_mm: float
    px_per_sample: float
    left_px: int
    sweep_samples: int
    erase_samples: int
    line_px: float
    line_reach_px: float  # how far the line reaches beyond its sample
    label_reach_px: float
    heading: QtCore.QRectF
    label_bands: list[QtCore.QRectF]
    sheet: QtCore.QRectF
    lanes: list[QtCore.QRectF]

    def x_of(self, offset: float) -> float:
        return self.left_px + offset * self.px_per_sample

    def offset_of(self, x: float) -> float:
        return (x - self.left_px) / self.px_per_sample


def screen_px_per_mm(widget: QtWidgets.QWidget) -> float | None:
    """None if the screen does not know its size. X servers then make up 96 or 100 dots an inch."""
    screen = widget.screen()
    dots_per_inch = screen.physicalDotsPerInchX()
    device_dots = dots_per_inch * screen.devicePixelRatio()
    is_made_up = any(abs(device_dots - usual) < 0.6 for usual in (72, 96, 100))
    is_square = abs(screen.physicalDotsPerInchY() - dots_per_inch) < 0.05 * dots_per_inch
    return dots_per_inch / 25.4 if is_square and not is_made_up and 60 <= dots_per_inch <= 400 else None


def paper_px_per_mm(widget: QtWidgets.QWidget, settings: SweepSettings) -> float:
    """Time and voltage share this scale, so a complex keeps its shape at any size."""
    true = screen_px_per_mm(widget) if settings.true_size else None
    return true or _FITTED_PX_PER_MM * theme.unit(widget) ** 1.5


def lay_out(
    widget: QtWidgets.QWidget, settings: SweepSettings, lead_count: int, reference: bool
) -> SweepLayout:
    u, small = theme.unit(widget), settings.small
    left = round((30 if small else 40) * u)
    width = max(widget.width() - left - 4 * u, 40)
    heading = QtCore.QRectF(left, 0, width, 0 if small else 20 * u)
    band_px = (12 if small else 16) * u
    bands = [
        QtCore.QRectF(left, heading.bottom() + row * band_px, width, band_px)
        for row in range(2 if reference and not small else 1)
    ]
    top = bands[-1].bottom()
    height = max(widget.height() - top - 2, 10)
    lanes = [QtCore.QRectF(left, top, width, height)]
    if lead_count > 1 and settings.second_lead and not small:
        lanes[0].setHeight(height * _FIRST_LANE_SHARE)
        lanes.append(QtCore.QRectF(left, lanes[0].bottom(), width, height - lanes[0].height()))
    px_per_mm = paper_px_per_mm(widget, settings)
    if small:
        px_per_mm = min(px_per_mm, height / 24, width / _SHORTEST_SWEEP_MM)
    px_per_sample = settings.speed_mm_per_s * px_per_mm / TRACE_FS_HZ
    # Qt draws a line of one pixel several times faster than any wider one, which a wall of beds needs.
    line_px = 1.0 if small and height < _THIN_LINE_UNDER_PX else 1.4 * u
    return SweepLayout(
        px_per_mm=px_per_mm,
        px_per_sample=px_per_sample,
        left_px=left,
        sweep_samples=int(width / px_per_sample),
        erase_samples=round(_ERASE_MM * px_per_mm / px_per_sample),
        line_px=line_px,
        line_reach_px=line_px + px_per_sample,
        label_reach_px=band_px / 2 + 1,
        heading=heading,
        label_bands=bands,
        sheet=lanes[0].united(lanes[-1]),
        lanes=lanes,
    )


def draw_backdrop(
    widget: QtWidgets.QWidget,
    layout: SweepLayout,
    settings: SweepSettings,
    store: TraceStore,
    gains: list[float],
    watermark: str,
) -> QtGui.QPixmap:
    u, ratio = theme.unit(widget), widget.devicePixelRatioF()
    backdrop = QtGui.QPixmap(widget.size() * ratio)
    backdrop.setDevicePixelRatio(ratio)
    backdrop.fill(QtGui.QColor(theme.SCREEN))
    with painting(backdrop) as painter:
        if settings.grid:
            paper.draw_grid(painter, layout.sheet, layout.px_per_mm, *GRID_COLOURS)
        if not settings.small:
            draw_text(
                painter,
                layout.sheet,
                watermark,
                64 * u,
                theme.FAINT if watermark == STANDBY else "#15111d",
                CENTRE,
                bold=True,
            )
            _draw_heading(painter, widget, layout, settings, store, gains)
        for lead, lane in enumerate(layout.lanes):
            gutter = QtCore.QRectF(0, lane.top(), layout.left_px, lane.height())
            name, colour = store.leads[lead], theme.SECOND_LEAD if lead else theme.ECG
            if settings.small:
                corner = QtCore.QRectF(0, 0, layout.left_px, lane.top())
                draw_text(painter, corner, name, 10 * u, colour, CENTRE, bold=True)
            elif lead:  # beside the lanes, since tall complexes cross between them
                corner = QtCore.QRectF(0, lane.top() - 12 * u, layout.left_px, 20 * u)
                draw_text(painter, corner, name, 13 * u, colour, CENTRE, bold=True)
            else:
                corner = QtCore.QRectF(lane.left(), 0, _NAME_WIDTH_U * u, 20 * u)
                draw_text(painter, corner, f"Lead {name}", 13 * u, colour, bold=True)
            if store.calibrated:
                text_px = (8 if settings.small else 10) * u
                paper.draw_calibration(painter, gutter, gains[lead] * layout.px_per_mm, text_px, theme.MUTED)
        if len(layout.label_bands) > 1:
            for band, name_text in zip(layout.label_bands, ("ours", "ref"), strict=True):
                gutter = QtCore.QRectF(0, band.top(), layout.left_px, band.height())
                draw_text(painter, gutter, name_text, 10 * u, theme.MARK, CENTRE)
    return backdrop


def _draw_heading(
    painter: QtGui.QPainter,
    widget: QtWidgets.QWidget,
    layout: SweepLayout,
    settings: SweepSettings,
    store: TraceStore,
    gains: list[float],
) -> None:
    u = theme.unit(widget)
    box = layout.heading.adjusted((_NAME_WIDTH_U + 4) * u, 0, 0, 0)
    shown_gains = dict.fromkeys(
        paper.gain_text(gain, store.calibrated) for gain in gains[: len(layout.lanes)]
    )
    parts = [f"{settings.speed_mm_per_s:g} mm/s", " / ".join(shown_gains)]
    if settings.gain_mm_per_mv is None or not store.calibrated:
        parts.append("auto gain")
    true = screen_px_per_mm(widget)
    if true and true != layout.px_per_mm:
        parts.append(f"shown ×{layout.px_per_mm / true:.1f}")
    used = draw_text(painter, box, "    ".join(parts), 11 * u, theme.MUTED)
    draw_text(
        painter, box.adjusted(used + 8 * u, 0, 0, 0), f"Filter {FILTER_NAME}", 11 * u, theme.MUTED, RIGHT
    )
