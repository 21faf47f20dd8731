"""How a table, a step, a check, a setting and a method are declared, and the small tools that every part shares."""

__version__ = "0.4.0"
