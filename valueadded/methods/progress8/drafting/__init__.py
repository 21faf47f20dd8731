"""For `init`: drafts of the key stage 4 tables from a school's own files."""
