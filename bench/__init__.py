"""Measurements of speed, memory and statistical quality. docs/ holds their results."""
