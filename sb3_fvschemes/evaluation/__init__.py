"""Measuring schemes: references, errors, scores and convergence."""
