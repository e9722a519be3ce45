"""Results as people read them: the HTML page, the workbook and the CSV files."""
