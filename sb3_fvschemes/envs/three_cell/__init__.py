"""Agents that see three cells, and learn a limiter."""
