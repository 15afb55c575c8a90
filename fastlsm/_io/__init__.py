"""Files: the readers of networks and node tables, and saved models."""
