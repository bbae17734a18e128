"""`method: cascade`, which is our own. The paper's proof does not apply to it.

A robot that hears the leader is a *source*. It runs a multiple-model estimator on the samples, and
the others relay its reports and extrapolate them. docs/cascade.md explains it. In order:

    listener    which link is the leader, and its time line
    source      one sample's way through `repeats`, `initiation`, `gate`, `twist` and `limit`
    estimator   the Kalman `filters`, weighed by their `modes` and by the declared `noise`
    report      what a source says, and how that is extrapolated
    relay       reports to and from the neighbours
    selection   which source a robot follows
    step        one tick of any robot
    tuning      every constant
"""

from .step import Cascade

__all__ = ['Cascade']
