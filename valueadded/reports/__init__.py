"""Static pages and the workbook."""
