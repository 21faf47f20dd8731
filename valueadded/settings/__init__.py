"""The configuration. Each `defaults.toml` holds values and their meanings, and the classes hold what is allowed."""

from valueadded.settings.model import Settings
from valueadded.settings.section import Count, Positive, Section, Share

__all__ = ["Count", "Positive", "Section", "Settings", "Share"]
