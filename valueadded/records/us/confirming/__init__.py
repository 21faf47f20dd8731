"""Teachers confirm their students before a run, and their changes apply on top of the export."""
