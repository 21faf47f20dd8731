"""What each reader is given: the board's sheets, each head's folder, each teacher's report, and the list to send."""
