"""Every trial, by its name."""

from . import noise_faults, outdoor_faults, sensor_faults, team_faults, timing_faults
from .scores import Trial

TRIALS = {
    trial.name: trial
    for module in (sensor_faults, noise_faults, team_faults, timing_faults, outdoor_faults)
    for trial in vars(module).values()
    if isinstance(trial, Trial)
}
