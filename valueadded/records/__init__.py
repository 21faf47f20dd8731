"""What several methods share: a US district's records, and England's."""
