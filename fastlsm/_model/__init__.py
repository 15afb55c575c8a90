"""The tie model, and predicting and drawing by it."""
