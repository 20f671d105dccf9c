"""File dialogs that leave the monitor running, and its banner in view, behind them."""

from collections.abc import Callable
from pathlib import Path

from pyqtgraph.Qt import QtCore, QtWidgets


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
