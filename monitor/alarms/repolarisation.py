"""The alarms on the usual beat: a long QTc, and an ST level that has moved."""

import math
from dataclasses import dataclass

from dsp.findings import Status
from monitor.alarms.evidence import known
from monitor.alarms.ledger import Ledger

QTC_LASTS_S, ST_LASTS_S = 300, 60
# An alarm clears once its measure has been this far inside the limit for this long, so that it does not flap.
_QTC_MARGIN_MS, _ST_MARGIN_SHARE, _RECOVERY_S = 10.0, 0.2, 20
# Seconds with no measure neither count nor end a count, until there are this many in a row.
_FORGOTTEN_AFTER_S = 60
# Nor does a dip under the limit, such as one bad marking makes, if it is shorter than this share of the wait.
_DIP_SHARE = 0.1


@dataclass
class _Excess:
    """How long one measure has been beyond its limit."""

    kind: str
    lasts_s: int
    beyond_s: int = 0
    within_s: int = 0
    recovered_s: int = 0
    onset_s: float = 0.0
    measured_s: float = 0.0

    def is_due(self, ledger: Ledger, excess: float, margin: float) -> bool:
        """Once a second. `excess` is NaN if there is no measure. Clears the alarm, but does not raise it."""
        now_s = ledger.now_s
        if now_s - self.measured_s > _FORGOTTEN_AFTER_S:
            self.forget(ledger, "not_measurable")
        if math.isnan(excess):
            return False
        self.measured_s = now_s
        self.onset_s = self.onset_s if self.beyond_s else now_s
        self.within_s = 0 if excess > 0 else self.within_s + 1
        self.beyond_s = self.beyond_s + (excess > 0) if self.within_s <= _DIP_SHARE * self.lasts_s else 0
        self.recovered_s = self.recovered_s + 1 if excess < -margin else 0
        if self.recovered_s >= _RECOVERY_S:
            self.beyond_s *= self.kind not in ledger.on
            ledger.end(self.kind, now_s - self.recovered_s)
        return excess > 0 and self.beyond_s > self.lasts_s

    def forget(self, ledger: Ledger, cause: str) -> None:
        self.beyond_s = self.recovered_s = 0
        ledger.end(self.kind, self.measured_s, cause)


class RepolarisationRules:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._qtc, self._st = _Excess("qtc_high", QTC_LASTS_S), _Excess("st_shift", ST_LASTS_S)

    @property
    def shows_st(self) -> bool:
        return self._ledger.limits.measure_st and "wrong_gain" not in self._ledger.on

    def on_second(self, status: Status) -> None:
        ledger, limits = self._ledger, self._ledger.limits
        # A long T wave often has a vague end. So a QT too vague to show counts for the alarm, never against.
        is_vague = status.likely_qtc_ms > limits.qtc_high_ms and math.isnan(status.qtc_ms)
        qtc_ms = status.likely_qtc_ms if is_vague else status.qtc_ms
        if qtc_ms > limits.qtc_high_ms or self._qtc.beyond_s or "qtc_high" in ledger.on:
            self._judge_qtc(status, qtc_ms if self._is_timed else math.nan, is_vague)
        if abs(status.st_shift_mv) > limits.st_shift_mv or self._st.beyond_s or "st_shift" in ledger.on:
            self._judge_st(status.st_mv, status.st_shift_mv if self._is_timed and self.shows_st else math.nan)

    def forget_st(self, cause: str) -> None:
        self._st.forget(self._ledger, cause)

    @property
    def _is_timed(self) -> bool:
        return "rate_mismatch" not in self._ledger.on

    def _judge_qtc(self, status: Status, qtc_ms: float, is_vague: bool) -> None:
        limit_ms = self._ledger.limits.qtc_high_ms
        if self._qtc.is_due(self._ledger, qtc_ms - limit_ms, _QTC_MARGIN_MS):
            self._ledger.begin(
                "qtc_high", self._qtc.onset_s, f"about {qtc_ms:.0f} ms" if is_vague else f"{qtc_ms:.0f} ms",
                qtc_ms=qtc_ms, qt_ms=status.likely_qt_ms if is_vague else status.qt_ms,
                qrs_ms=known(status.qrs_ms), limit_ms=limit_ms, t_end="vague" if is_vague else "clear",
            )  # fmt: skip

    def _judge_st(self, st_mv: float, shift_mv: float) -> None:
        limit_mv = self._ledger.limits.st_shift_mv
        if self._st.is_due(self._ledger, abs(shift_mv) - limit_mv, _ST_MARGIN_SHARE * limit_mv):
            self._ledger.begin(
                "st_shift", self._st.onset_s, f"{shift_mv:+.2f} mV",
                st_mv=st_mv, own_st_mv=round(st_mv - shift_mv, 3), limit_mv=limit_mv,
            )  # fmt: skip
