"""Errors that the command line reports in one sentence."""


class UserError(Exception):
    """A mistake that the user can mend. The message names the cause and the cure; the exit status is 2."""


def reason(error: BaseException) -> str:
    """Why something failed, as a phrase: "no space left on device"."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror[0].lower() + error.strerror[1:]
    return f"{type(error).__name__}: {error}" if str(error) else type(error).__name__


def printable(text: str) -> str:
    """One line that is safe on a terminal, whatever a file or its name put into it."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def check_range(name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise ValueError(f"{name} is {value:g} but must be from {lowest:g} to {highest:g}")
