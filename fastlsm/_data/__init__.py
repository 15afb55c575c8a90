"""Checking and aligning networks and covariates, file readers and saved models."""
