"""Measuring schemes in 2-D, beside MP5."""
