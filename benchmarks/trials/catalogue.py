"""Every trial, by its name."""

from . import sensor_faults, team_faults
from .scores import Trial

TRIALS = {
    trial.name: trial
    for module in (sensor_faults, team_faults)
    for trial in vars(module).values()
    if isinstance(trial, Trial)
}
