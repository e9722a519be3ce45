"""The sheets of each format of workbook, as rows of text."""
