"""What must be settled before numpy and numba are imported."""

import io
import os
import sys
from pathlib import Path


def prepare_environment() -> None:
    # Nothing here gains from a BLAS thread pool, whose threads cost start-up time and spin when idle.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # numba makes thousands of error messages while it compiles, and shows none.
    os.environ.setdefault("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a code page without "µ" must not end the run
    if "NUMBA_CACHE_DIR" not in os.environ and not _can_write(Path(__file__).parent):
        os.environ["NUMBA_CACHE_DIR"] = str(_kernel_cache_outside_install())


def _kernel_cache_outside_install() -> Path:
    import atexit
    import shutil
    import tempfile

    import platformdirs

    folder = platformdirs.user_cache_path("ecgmon", appauthor=False) / "kernels"
    if _can_write(folder):
        return folder
    # The cache holds code, so a shared folder with a name that others can guess will not do.
    private = tempfile.mkdtemp(prefix="ecgmon-kernels-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)


def _can_write(folder: Path) -> bool:
    """Whether the folder is writable, or could be made."""
    nearest = next((path for path in (folder, *folder.parents) if os.access(path, os.F_OK)), None)
    return nearest is not None and nearest.is_dir() and os.access(nearest, os.W_OK)
