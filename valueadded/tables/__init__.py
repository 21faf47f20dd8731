"""Each table and column, declared once. The reader, the checks, the UI and the docs all follow these."""
