"""Speed against rivals, as pytest-benchmark cases. Run them with `make bench`."""
