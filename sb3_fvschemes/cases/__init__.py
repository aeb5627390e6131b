"""What a problem is: its equation, grid and initial state, and the exact solutions that are known."""
