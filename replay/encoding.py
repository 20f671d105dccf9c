"""Text as editors, spreadsheets and Windows save it."""

import codecs

FALLBACK_CODE_PAGE = "cp1252"

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def detect_encoding(head: bytes, *, complete: bool = False) -> str:
    """Name the codec of a file that begins with `head`, or that is all of `head` if `complete`.

    Nothing marks a legacy code page, so text that is not Unicode gets FALLBACK_CODE_PAGE. Its ASCII
    part is right in any code page; a caller that needs the other letters to be right should refuse it.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    # In UTF-16 every ASCII character has a zero byte, always on the same side.
    even_zeros, odd_zeros = head[0::2].count(0), head[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(head) / 4 and min(even_zeros, odd_zeros) < len(head) / 50:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head, final=complete)
    except UnicodeDecodeError:
        return FALLBACK_CODE_PAGE
    return "utf-8"


def decode_text(data: bytes) -> str:
    """Decode a whole file: no byte-order mark, LF line ends, and U+FFFD for bytes that mean nothing."""
    text = data.decode(detect_encoding(data, complete=True), errors="replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def printable(text: str) -> str:
    """Make text from a file or a file name safe to show on one line of a terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)
