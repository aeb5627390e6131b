"""What an ideal gas has beyond any system: its fluxes, its cures, and what it carries."""
