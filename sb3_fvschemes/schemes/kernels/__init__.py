"""Compiled reconstructions."""
