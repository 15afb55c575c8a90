"""From a file's bytes to `Ties`, or to a `Grid` if the format only holds a table.

`contents.py` finds the format. Tables come from `delimited.py`, `excel.py` and `packages.py`, and
every graph with attributes passes through `graphs.py`. R's files start at `r_files.py`.
"""
