"""File dialogs that leave the monitor running, and its banner in view, behind them."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from pyqtgraph.Qt import QtCore, QtWidgets

from monitor.common.errors import reason


def ask_for_file(
    parent: QtWidgets.QWidget, title: str, start: Path, on_chosen: Callable[[Path], None], *, saving: bool
) -> None:
    """When saving, `start` is the name to offer, and its suffix is the file's type."""
    window = parent.window()
    dialog = QtWidgets.QFileDialog(window, title)
    # Some systems' own dialogs hold up the event loop, and with it the alarms.
    dialog.setOption(QtWidgets.QFileDialog.Option.DontUseNativeDialog)
    dialog.setAttribute(QtCore.Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setFont(window.font())
    if saving:
        dialog.setAcceptMode(QtWidgets.QFileDialog.AcceptMode.AcceptSave)
        dialog.setNameFilter(f"{start.suffix[1:].upper()} files (*{start.suffix})")
        dialog.setDefaultSuffix(start.suffix[1:])
        dialog.setDirectory(str(start.parent))
        dialog.selectFile(start.name)
    else:
        dialog.setFileMode(QtWidgets.QFileDialog.FileMode.ExistingFile)
        dialog.setNameFilters(["Recordings (*.hea *.edf *.bdf *.csv *.tsv *.txt)", "All files (*)"])
        dialog.setDirectory(str(start))
    dialog.fileSelected.connect(lambda name: on_chosen(Path(name)))
    dialog.open()
    place = QtCore.QRect(QtCore.QPoint(), window.size() * 0.7)
    place.moveCenter(window.geometry().center() + QtCore.QPoint(0, window.height() // 10))
    dialog.setGeometry(place)


class Saver:
    """Asks where to save, offering the folder that was used last, and says how it went."""

    def __init__(self, parent: QtWidgets.QWidget, what: str, notify: Callable[[str], None]) -> None:
        self._parent, self._what, self._notify, self._folder = parent, what, notify, Path.cwd()

    def ask(self, name: str, suffix: str, write: Callable[[Path], object]) -> None:
        offered = self._folder / (re.sub(r"[^\w-]+", "-", name) + suffix)
        ask_for_file(self._parent, f"Save the {self._what}", offered, partial(self.save, write), saving=True)

    def save(self, write: Callable[[Path], object], path: Path) -> None:
        try:
            write(path)
        except OSError as error:
            self._notify(f"The {self._what} was not saved to {path}: {reason(error)}.")
        else:
            self._folder = path.parent
            self._notify(f"Saved {path}")
