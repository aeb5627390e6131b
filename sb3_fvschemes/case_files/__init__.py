"""Reading a problem from a TOML file, with its formulas and tables of cell values."""
