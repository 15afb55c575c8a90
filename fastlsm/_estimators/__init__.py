"""The estimators: their parameters, their two pipelines and their results."""
