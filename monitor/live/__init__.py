"""The live monitor: reader thread, ring buffer, analysis thread, and consumers that cannot delay them."""

from monitor.live.monitor import Monitor, Snapshot
from monitor.live.subscription import Subscription, Wave

__all__ = ["Monitor", "Snapshot", "Subscription", "Wave"]
