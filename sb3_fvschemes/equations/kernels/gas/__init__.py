"""The routines of one ideal gas."""
