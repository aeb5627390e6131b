"""A solution: its fields, its files and its pictures."""
