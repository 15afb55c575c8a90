"""The HTML reports of the command line."""
