"""Measuring a receiver's errors, holding them against the model in force, and fitting a model to them."""
