"""Designs of agents: recorded once, and then run in the solver, the envs, the figures and the exports."""
