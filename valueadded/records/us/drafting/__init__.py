"""For `init`: drafts of a district's tables from files of any layout, such as a state's test results."""
