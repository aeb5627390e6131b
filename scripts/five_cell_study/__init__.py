"""The runs and tables behind docs/five-cell.md."""
