"""Reading networks and node tables from files."""

from .reader import NetworkData, read_network

__all__ = ["NetworkData", "read_network"]
