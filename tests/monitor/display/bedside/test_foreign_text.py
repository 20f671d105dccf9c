"""Names that come from files and users are drawn as text, and cannot crowd out the monitor's own."""

import numpy as np
from pyqtgraph.Qt import QtGui

from monitor.display.review.export import save_printout
from monitor.settings import Settings
from tests.support.windows import pixels, press, run_frames, share_of
from tools.rig.qt import run_until

MARKUP = "<h1 style='background:magenta'>"


def test_markup_in_a_bed_a_lead_and_a_file_name_stays_text_on_every_page(open_window, tmp_path):
    (200 * np.sin(np.arange(15_000) / 20)).astype("<i2").tofile(tmp_path / "r.dat")
    path = tmp_path / f"{MARKUP}{'long' * 40}.hea"
    path.write_text(f"r 1 250 15000\nr.dat 16 200/mV 16 0 0 0 0 ECG {MARKUP}\n")
    window = open_window(str(path), settings=Settings(bed=f"{MARKUP}bed"))
    run_until(lambda: not window.inbox.store.is_empty)
    run_frames(window)
    assert "<h1" in window.sweep.store.leads[0]
    assert window.bed_sign.bed == f"{MARKUP}bed"
    source = window.status_line.statuses[0].text
    assert source.startswith("Source <h1")
    assert len(source) < 50

    for key in ("U", "Esc", "F"):
        press(window, key)
        run_frames(window)
        assert share_of(window, "magenta") == 0
    window.replay_bar.open_file(tmp_path / f"{MARKUP}absent.csv")
    run_frames(window)
    assert "<h1" in window.status_line.notice
    assert share_of(window, "magenta") == 0

    printout = window.freeze.printout()
    assert f"Bed {MARKUP}bed" in printout.notes[0]
    save_printout(printout, tmp_path / "strip.png")
    assert not (pixels(QtGui.QImage(str(tmp_path / "strip.png"))) == (255, 0, 255)).all(axis=2).any()
