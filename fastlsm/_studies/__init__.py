"""Workflows that run many fits. They use only the estimators' public methods."""
