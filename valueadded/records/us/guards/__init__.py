"""Signs that readable data would still credit the wrong teacher. Each function returns what it found, as rows."""
