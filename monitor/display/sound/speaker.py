"""The audio device, through Qt Multimedia. Without one, the speaker is mute and says so."""

import importlib
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyqtgraph.Qt import QT_LIB, QtCore

from monitor.display.sound.tones import AUDIO_FS_HZ

# Qt refills the device from the window's thread, so it must hold enough to ride out a slow repaint.
_DEVICE_BUFFER_BYTES = AUDIO_FS_HZ


class Speaker:
    """Plays one sound at a time, and looks for the device again after a failure."""

    def __init__(self) -> None:
        self.mute = False
        self._output: Any = None
        self._sound = QtCore.QBuffer()

    def check(self) -> None:
        """Find the device if there is none yet, and set `mute` accordingly."""
        if self._output is None:
            self._output = _open_output()
        self.mute = self._output is None

    def play(self, samples: NDArray[np.int16]) -> None:
        self.stop()
        self.check()
        if self._output is None:
            return
        self._sound.setData(samples.astype("<i2").tobytes())
        self._sound.open(QtCore.QIODevice.OpenModeFlag.ReadOnly)
        self._output.setBufferSize(_DEVICE_BUFFER_BYTES)
        self._output.start(self._sound)
        errors = _multimedia().QAudio.Error
        if self._output.error() not in (errors.NoError, errors.UnderrunError):
            self.stop()
            self._output = None
            self.mute = True

    def stop(self) -> None:
        if self._output is not None:
            self._output.reset()  # stop() alone would wait for the device to drain
            self._output.stop()
        self._sound.close()


def _multimedia() -> ModuleType:
    # pyqtgraph.Qt does not wrap this module, but names the binding in use.
    return importlib.import_module(f"{QT_LIB}.QtMultimedia")


def _open_output() -> Any:
    try:
        multimedia = _multimedia()
    except ImportError:
        return None
    layout = multimedia.QAudioFormat()
    layout.setSampleRate(AUDIO_FS_HZ)
    layout.setChannelCount(1)
    if hasattr(multimedia, "QAudioSink"):  # Qt 6
        layout.setSampleFormat(multimedia.QAudioFormat.SampleFormat.Int16)
        devices, output_type = [multimedia.QMediaDevices.defaultAudioOutput()], multimedia.QAudioSink
    else:
        layout.setCodec("audio/pcm")
        layout.setSampleSize(16)
        layout.setSampleType(multimedia.QAudioFormat.SampleType.SignedInt)
        layout.setByteOrder(multimedia.QAudioFormat.Endian.LittleEndian)
        devices, output_type = _qt5_devices(multimedia), multimedia.QAudioOutput
    usable = (device for device in devices if not device.isNull() and device.isFormatSupported(layout))
    return next((output_type(device, layout) for device in usable), None)


def _qt5_devices(multimedia: ModuleType) -> list[Any]:
    """Where no sound server runs, Qt 5 names no default device even though ALSA has one."""
    listed = multimedia.QAudioDeviceInfo.availableDevices(multimedia.QAudio.Mode.AudioOutput)
    defaults = [device for device in listed if device.deviceName().startswith(("default", "sysdefault"))]
    return [multimedia.QAudioDeviceInfo.defaultOutputDevice(), *defaults]
