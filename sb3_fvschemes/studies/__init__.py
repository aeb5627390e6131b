"""Optuna studies: their definition, storage and workers."""
