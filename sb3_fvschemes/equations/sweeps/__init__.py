"""Recording the work of a sweep as loops, which the solver runs in turn."""
