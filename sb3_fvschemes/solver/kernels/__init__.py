"""Compiled parts of the solver. None of them allocates."""
