"""Screening covariates, the group lasso path, and the rules for its penalties."""
