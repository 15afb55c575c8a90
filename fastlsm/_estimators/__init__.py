"""The two estimators: their parameters, their stages in order, and their fitted attributes."""
