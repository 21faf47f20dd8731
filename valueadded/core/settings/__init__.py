"""The configuration. Each `defaults.toml` holds values and their meanings, and the classes hold what is allowed."""

from valueadded.core.settings.model import Settings
from valueadded.core.settings.section import Count, Positive, Section, Share

__all__ = ["Count", "Positive", "Section", "Settings", "Share"]
