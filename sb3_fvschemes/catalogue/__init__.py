"""The named cases: benchmarks, validation cases and standard flows."""
