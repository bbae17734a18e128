"""Error measures and plots, for simulated and recorded runs alike."""
