"""Tables, figures, W&B runs and reports, all drawn from plain results."""
