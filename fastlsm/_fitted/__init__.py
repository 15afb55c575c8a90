"""What a fit keeps, and the tables, draws, new nodes and saved records made from it."""
