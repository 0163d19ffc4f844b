"""Self-contained HTML reports, drawn from stored results alone."""
