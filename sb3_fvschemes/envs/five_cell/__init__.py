"""Agents that see five cells, and learn how far to steepen MP5."""
