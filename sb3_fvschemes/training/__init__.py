"""Training with Stable-Baselines3: presets, callbacks, checkpoints and distillation."""
