"""The analysis of whole sources at full speed."""

from monitor.batch.stream import analyse

__all__ = ["analyse"]
