"""The few parts of a law that are not pointwise, and so cannot be recorded. Numba compiles them."""
