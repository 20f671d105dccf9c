"""The progress bar of a command that works on one source."""

from tqdm import tqdm

_LAYOUT = "{desc} {percentage:3.0f}% |{bar}| {elapsed}"


def progress_bar(stage: str) -> tqdm:
    """From 0 to 1, on a terminal only. Its size is given, or tqdm would hide it on one that states none."""
    return tqdm(
        desc=stage, total=1.001, bar_format=_LAYOUT, ncols=60, nrows=24, disable=None, leave=False, miniters=0
    )


def advance_to(bar: tqdm, share: float) -> None:
    bar.update(share - bar.n)
