"""`method: cascade`: filter once, pass the report on, extrapolate. Start at `step.py`."""
