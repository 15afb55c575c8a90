"""The paper's simulations, theorems and village study. Run `python -m bench.reproduce`."""
