"""Checking and aligning networks and covariates."""
