import codecs

import pytest

from replay.encoding import FALLBACK_CODE_PAGE, decode_text, detect_encoding

TEXT = "[bed]\nid = 'Küche'  # µV\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_saving_of_a_text_decodes_alike(encoding, line_end):
    assert decode_text(TEXT.replace("\n", line_end).encode(encoding)) == TEXT


def test_big_endian_mark_is_followed():
    assert decode_text(codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be")) == TEXT


def test_a_character_cut_by_the_end_of_the_head_is_still_utf8():
    head = "12 µ".encode()[:-1]
    assert detect_encoding(head) == "utf-8"
    assert detect_encoding(head, complete=True) == FALLBACK_CODE_PAGE
