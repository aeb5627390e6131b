"""The finite-volume solver: equations, boundaries, time stepping and results."""
