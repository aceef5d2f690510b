"""`report.html`: a stage draws each workflow's results, and `frame` sets them in a page."""
