"""From bytes (files, decoding) to cells (text, workbook, frames) to columns (roles, body) to claims."""
