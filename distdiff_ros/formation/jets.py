"""Arithmetic on jets. A jet is a quantity and its derivatives in time: [f, f′, f″, …].

Whatever is built from these has exact derivatives at any order, so a turning arm r brings its
ω×r, α×r and ω×(ω×r). The first two derivatives, which are all that most robots ask for, are
written out, since that costs a tick far less than the recurrence that gives the rest.
"""

from __future__ import annotations

import cmath
import math
import operator
from typing import Any

from distdiff_ros.settings import MAX_ORDER

Jet = list[Any]  # of floats, or of complex numbers

BINOMIAL = [[math.comb(k, j) for j in range(k + 1)] for k in range(MAX_ORDER + 2)]


def leibniz(f: Jet, g: Jet, k: int) -> Any:
    """Return derivative k of f·g: Σ_j C(k, j) · f⁽ʲ⁾ · g⁽ᵏ⁻ʲ⁾."""
    total = f[0] * g[k]
    for j in range(1, k + 1):
        total += BINOMIAL[k][j] * f[j] * g[k - j]
    return total


def add(f: Jet, g: Jet) -> Jet:
    """Return f + g."""
    return [*map(operator.add, f, g)]


def multiply(f: Jet, g: Jet) -> Jet:
    """Return f·g, with as many derivatives as f has."""
    return [leibniz(f, g, k) for k in range(len(f))]


def turned(arm: Jet, angle: Jet) -> Jet:
    """Return arm·e^iθ. For a steady arm that is r, where r′ = iθ′·r."""
    if any(arm[1:]):
        return multiply(arm, turned([1.0, 0.0], angle))
    start = cmath.rect(1.0, angle[0]) * arm[0]
    r = [start, 1j * angle[1] * start]
    if len(angle) > 2:
        r.append(1j * (angle[2] * start + angle[1] * r[1]))
        while len(r) < len(angle):
            r.append(1j * leibniz(angle[1:], r, len(r) - 1))
    return r


def phase(f: Jet) -> Jet:
    """Return arg f, which is the imaginary part of ln f, from f′ = f·(ln f)′."""
    first = f[1] / f[0]
    rate, angle = [first], [cmath.phase(f[0]), first.imag]
    for k in range(1, len(f) - 1):
        rate.append(0.0)
        rate[k] = (f[k + 1] - (leibniz(f, rate, k) if k > 1 else f[1] * first)) / f[0]
        angle.append(rate[k].imag)
    return angle


def magnitude(f: Jet) -> Jet:
    """Return m = |f|, from m·m = f·f̄."""
    m = [size := abs(f[0]), (f[1] / f[0]).real * size]
    for k in range(2, len(f)):
        m.append(0.0)
        square = leibniz(f, [each.conjugate() for each in f], k).real
        m[k] = (square - leibniz(m, m, k)) / (2 * size)
    return m


def compose(f: Jet, s: Jet) -> Jet:
    """Return f(s(t)), where `f` holds derivatives by s, from (f∘s)′ = (f′∘s)·s′."""
    if len(s) == 2:
        return [f[0], f[1] * s[1]]
    if len(s) == 3:
        return [f[0], f[1] * s[1], f[2] * s[1] * s[1] + f[1] * s[2]]
    return [f[0], *multiply(compose(f[1:], s[:-1]), s[1:])]
