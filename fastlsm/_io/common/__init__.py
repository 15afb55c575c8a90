"""What every stage of reading shares.

A `File` holds the options and collects the notes and doubts. A format gives a `Grid` of cells or
`Ties`. The options missing, where and layer each have a module, and `subsets.py` applies where.
"""
