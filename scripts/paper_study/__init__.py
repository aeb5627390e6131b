"""The experiments behind docs/paper.md: what is trained, and what is drawn and measured."""
