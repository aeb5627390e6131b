"""The 2-D cases: benchmarks, validation cases, and random flows to train on."""
