"""Results: their typed summaries, their tables, and the folders that hold them."""
