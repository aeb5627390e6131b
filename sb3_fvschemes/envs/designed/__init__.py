"""Agents of any design, on any flows, under the twin reward."""
