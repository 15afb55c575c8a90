"""Workflows that run many fits."""
