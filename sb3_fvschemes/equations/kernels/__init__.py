"""Compiled parts of the systems. None of them allocates."""
