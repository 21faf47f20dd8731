"""A US district's records, on which each US method builds."""
