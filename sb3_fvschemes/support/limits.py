"""Limits on input. Each lies above real use and is checked before anything is allocated."""

MAX_CELLS = 100_000_000
MAX_STEPS = 100_000_000
MAX_THREADS = 256
MAX_KNOTS = 4096
MAX_OPERATIONS = 5000  # in one of an agent's methods, with its helpers written out
MAX_FUNCTIONS = 200  # of one agent
MAX_WEIGHTS = 140_000  # of a compiled actor; SB3's largest default has 125,000
MAX_REGIONS = 1000
MAX_FORMULA_LENGTH = 1000  # characters
MAX_FORMULA_TEXT = 50_000  # characters in one file
MAX_FORMULA_DEPTH = 100
MAX_FORMULA_TERMS = 1000  # in all of a file's regions, or in one side, with definitions written out
MAX_FORMULA_REGIONS = 100
MAX_EXPONENT = 1000
MAX_TRACERS = 16
MAX_VARIABLES = 16  # rows of a user's system
MAX_GAMMA = 100
MAX_AGENTS = 100_000
MAX_TRAINING_STEPS = 10_000_000
MAX_SETTINGS_BYTES = 4 * 2**20  # case, study, config and scheme files
MAX_TABLE_BYTES = 256 * 2**20  # CSV files, and a run's metrics
MAX_ARRAY_BYTES = 4 * 2**30  # .npz files, unpacked
# Fluxes multiply up to four states together, and the product must fit a double.
MAX_MAGNITUDE = 1e50
