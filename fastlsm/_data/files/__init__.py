"""Reading networks and node tables from files."""

from fastlsm._data.files.reader import NetworkData, read_network

__all__ = ["NetworkData", "read_network"]
