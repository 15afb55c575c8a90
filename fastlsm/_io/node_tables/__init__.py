"""Node tables: `table.py` reads one, and `align.py` matches its rows to the nodes."""
