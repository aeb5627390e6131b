"""Recorded agents as source code: the functions that an export offers, and a printer for each language."""
