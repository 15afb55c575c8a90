"""The factors of the objective. `_fit/objective.py` adds them up."""
