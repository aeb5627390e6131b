"""Solving a case: the choice of settings, and the loop over time."""
