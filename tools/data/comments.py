"""The comments in a record's header, which hold the labels of several databases."""

import wfdb


def comments_of(record: wfdb.Record) -> list[str]:
    """Without the space after the #, which wfdb keeps from version 7 on."""
    return [comment.strip() for comment in record.comments]
