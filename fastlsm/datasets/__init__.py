"""Readers for public data sets. fastlsm neither ships nor downloads the data."""

from ._karnataka import load_karnataka

__all__ = ["load_karnataka"]
