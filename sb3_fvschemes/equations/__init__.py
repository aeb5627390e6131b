"""The systems of conservation laws, one a file. The solver knows them only through :class:`.law.Law`."""
