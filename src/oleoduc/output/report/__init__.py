"""The report, report.html."""
