"""The words of the notes about claims and how they were read. A saved study holds their codes."""

from bayesloss.common.notes import Wording

_ROWS = "{count:plural row} ({rows})"
_INFO = {
    "columns_used": "Columns used: {columns:list}.",
    "only_sheet": "Read the sheet {sheet!r}, the only one with rows of numbers.",
    "parts": "Read as one book, with their rows: {parts:list}.",
    "part_info": "{part}: {text}",
    "zeros_keep": f"{{claims:plural claim}} closed without payment, in {_ROWS}, are a mass at zero in every "
    "figure. Fits and plots show the others.",
    "zeros_drop": f"Left out as closed without payment: {_ROWS}.",
    "stored_info": "{text}",
    "repeats_latest": "{rows:plural row} hold {claims:plural claim}, each at its latest valuation.",
    "repeats_last": "{rows:plural row} hold {claims:plural claim}, each as in its last row.",
    "repeats_sum": "{rows:plural row} are added up to {claims:plural claim}.",
    "repeats_latest_sum": "{rows:plural row} hold {claims:plural claim}, each the sum of the rows of its "
    "latest valuation.",
    "valued_up_to": "The claims are as they stood on {day}, without {count:plural row} of a later date.",
    "corrected": "The latest {column} counts where it changed, in {count:plural claim}: {rows}.",
    "blank_payments": f"Left out as blank among a claim's payments: {_ROWS}.",
    "open_paid": f"Open claims are censored at what has been paid: {_ROWS}.",
    "open_unsized": f"Open claims with no amount yet count as claims, of unknown size: {_ROWS}.",
    "data_set_not_file": "This is the named data set; for the file of that name, write ./{name}.",
    "guessed_encoding": "The file is not UTF-8, and was read as Windows-1252. Digits are the same in every "
    "code page; if letters look wrong, give the right one with --encoding NAME (encoding= in Python).",
    "empty_part": "Left out: {cause}",
    "sheets_left_out": "Left out as hidden, or as holding no table of numbers: the sheets {sheets:list}.",
    "merged_amounts": f"An amount that is merged over several rows counts once. Left out: {_ROWS}.",
    "further_headers": f"Left out as the headers and titles of further tables: {_ROWS}.",
    "heading_rows": f"Left out as headings: {_ROWS}.",
    "summary_rows": f"Left out as a table that sums up the others: {_ROWS}.",
    "scaled_amounts": f"Letters such as k, M and bn are read as thousands, millions and billions: {_ROWS}.",
    "hidden_rows": "Hidden and filtered rows are read like any other.",
    "title_rows": "Left out as titles or units above the claims: {rows:list ; }.",
    "empty_rows": f"Skipped as empty: {_ROWS}.",
    "remark_rows": f"Left out as remarks below the claims: {_ROWS}.",
    "total_rows": f"Left out as a total, not a claim: {_ROWS}.",
    "total_words": f"Read as claims, although a word in them suggests a total: {_ROWS}.",
    "sum_left_out": "Left out as a total, not a claim: row {row} ({value:.12g}), the sum of the rows "
    "above it.",
    "merged_segments": "Segments that differ only in case or a final point are read as one: {names}.",
    "serial_dates": f"Dates are read as a spreadsheet's serial numbers, in days since {{zero}}: {_ROWS}.",
    "short_years": "A year of two digits is read as the last part of its date, between 1969 and 2068: "
    f"{_ROWS}.",
    "period_dates": f"Dates give only a year or a part of one: {_ROWS}.",
    "fiscal_years": f"Dates name a fiscal year: {_ROWS}.",
    "decimal_years": f"A year with decimals is read as that far into the year, so 2019.5 is 1 July: {_ROWS}.",
    "zero_counts": f"A count of 0 adds no claim: {_ROWS}.",
    "blank_deductibles": f"A blank deductible is read as none: {_ROWS}.",
    "blank_flags": f"A blank flag is read as not censored: {_ROWS}.",
    "payment_limit": "Net amounts stop at the limit itself, so it is read as a cap on the payment.",
    "above_limit": f"Claims above their limit are censored at the limit: {_ROWS}."
    "{net:if  The limit is a ground-up amount, not a cap on the payment.}",
    "unflagged": f"Claims that reach their limit are censored although the flag says otherwise: {_ROWS}.",
    "flag_not_limit": "Claims flagged as censored below their limit are censored at their own amount: "
    f"{_ROWS}.",
    "open_incurred": f"The amounts of open claims are estimates, and are fitted as they stand: {_ROWS}.",
}
_DOUBTS = {
    "stored_doubt": "{text}",
    "short_rows": "Cells missing from the end of a row are read as blank: {count:plural row}, "
    "first row {first}.",
    "tall_rows": "A cell in quotes runs over several lines, which count as one row: {count:plural row}, "
    "first row {first}.",
    "part_doubt": "{part}: {text}",
    "dates_lacking": "The dates are not used, since there are none from {parts}.",
    "rounded_zeros": f"A zero is read as a claim below half the rounding unit: {_ROWS}. If these were closed "
    "without payment, take them out.",
    "dates_unused": "The dates are not used. {cause}",
    "blank_dates": f"Some claims have no date: {_ROWS}.",
    "invalid_rows": "Left out {count:,} of {size:plural row}: {causes:list} ({rows}).",
    "invalid_groups": "Left out {count:,} of {size:plural row} holding {claims:plural claim}: "
    "{causes:list} ({rows}).",
    "off_grid": "Amounts that are no multiple of the rounding unit are also widened by half a unit each way: "
    f"{_ROWS}.",
    "heaps": "{share:.0%} of the claims are heaped on {count} amount{several:if s} ({fullest}), which no "
    "continuous model describes. If the amounts are rounded, give the unit with --rounding (rounding= in "
    "Python) to fit them as intervals.",
}
note = Wording(_INFO, _DOUBTS)
