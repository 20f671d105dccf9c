"""Files that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from monitor.common.errors import UserError, reason


@contextmanager
def replacing(*paths: Path) -> Iterator[list[BinaryIO]]:
    """Drafts that replace `paths` once all are whole. Open them early, so that a bad path fails at once."""
    for path in paths:
        if os.path.isdir(path):  # noqa: PTH112  (it never raises)
            raise UserError(f"{path} is a folder; give --out the name of a file.")
    drafts = [path.with_name(f".ecgmon.{os.getpid()}.{number}.part") for number, path in enumerate(paths)]
    try:
        paths[0].parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            files: list[BinaryIO] = [stack.enter_context(draft.open("wb")) for draft in drafts]
            yield files
            for file in files:
                file.flush()
                os.fsync(file.fileno())
        try:
            _move(drafts, paths)
        except KeyboardInterrupt:
            _move(drafts, paths)  # or new files would lie among old ones
            raise
    except OSError as error:
        raise UserError(f"Cannot write {paths[0]} ({reason(error)}); give --out another place.") from None
    finally:
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()


def _move(drafts: list[Path], paths: tuple[Path, ...]) -> None:
    for draft, path in zip(drafts, paths, strict=True):
        if draft.exists():
            draft.replace(path)
