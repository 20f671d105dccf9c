"""The settings, and the file that holds them."""

from monitor.settings.tables import DEFAULT_BED, Settings
from monitor.settings.toml_file import load_settings

__all__ = ["DEFAULT_BED", "Settings", "load_settings"]
