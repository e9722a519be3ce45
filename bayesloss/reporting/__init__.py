"""Files, plots and the HTML report."""
