"""What a user would build instead: relay the leader's stamped samples into a Kalman filter.

The filter assumes a constant velocity. A robot `h` hops out holds, at tick k, the sample of tick
k − first_age − (h − 1)·hop_age, filters it at its own time, and extrapolates to tick k. A sample
gets that far with probability (1 − loss)^h. Robots with one source share its noise and its losses.
"""

from __future__ import annotations

import numpy as np


def relay_kalman(
    samples: np.ndarray,
    period: float,
    hops: np.ndarray,
    source: np.ndarray,
    *,
    first_age: float,
    hop_age: float,
    noise: float,
    loss: float,
    q: np.ndarray,
) -> np.ndarray:
    """Return velocities [tick, q, robot] from samples [tick, source], for each density q."""
    heard = samples[:, source]
    arrives = np.random.default_rng(0).random(samples.shape)[:, source] < (1 - loss) ** hops
    r, dt, q = max(noise, 1e-6) ** 2 / 3, period, q[:, None]  # the floor lets q smooth clean data
    p, v = heard[0], np.zeros((len(q), len(hops)))
    ppp, ppv, pvv = v + r, v, v + 1e6 * q * dt
    velocity = np.zeros((len(samples), *v.shape))
    for k in range(1, len(samples)):
        p = p + dt * v
        ppp = ppp + 2 * dt * ppv + dt**2 * pvv + q * dt**3 / 3
        ppv, pvv = ppv + dt * pvv + q * dt**2 / 2, pvv + q * dt
        kp, kv, residual = arrives[k] * ppp / (ppp + r), arrives[k] * ppv / (ppp + r), heard[k] - p
        p, v = p + kp * residual, v + kv * residual
        ppp, ppv, pvv = (1 - kp) * ppp, (1 - kp) * ppv, pvv - kv * ppv
        velocity[k] = v
    age = np.floor(first_age + (hops - 1) * hop_age + 0.5).astype(int)
    then = np.maximum(np.arange(len(samples))[:, None] - age, 0)
    return np.take_along_axis(velocity, then[:, None], 0)
