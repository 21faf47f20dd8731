"""16–18 value added: the English measure of progress in A levels and vocational qualifications."""
