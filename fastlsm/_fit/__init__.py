"""Objectives, starting values and optimizers."""
