"""Speed against rivals, as pytest cases. Run them with `make bench`."""
