"""report.html: its template, styles, scripts and map."""
