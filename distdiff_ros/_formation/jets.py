"""Arithmetic on jets. A jet is a quantity and its derivatives in time: [f, f′, f″, …].

Whatever is built from these has exact derivatives at any order, so a turning arm r brings its
ω×r, α×r and ω×(ω×r) with no formula of their own.
"""

from __future__ import annotations

import cmath
import math
import operator
from typing import Any

from .._core.settings import MAX_ORDER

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
    return list(map(operator.add, f, g))


def multiply(f: Jet, g: Jet) -> Jet:
    """Return f·g, with as many derivatives as f has."""
    if not any(f[1:]):  # a place that is not changing
        return [f[0] * each for each in g[: len(f)]]
    return [leibniz(f, g, k) for k in range(len(f))]


def rotation(angle: Jet) -> Jet:
    """Return r = e^iθ, from r′ = iθ′·r."""
    rate, r = angle[1:], [cmath.rect(1.0, angle[0])]
    for k in range(len(rate)):
        r.append(1j * (leibniz(rate, r, k) if k else rate[0] * r[0]))
    return r


def logarithm(f: Jet) -> Jet:
    """Return ln f = ln|f| + i·arg f, from f′ = f·(ln f)′."""
    rate: Jet = []
    for k in range(len(f) - 1):
        rate.append(0.0)
        rate[k] = (f[k + 1] - leibniz(f, rate, k)) / f[0]
    return [cmath.log(f[0]), *rate]


def magnitude(f: Jet) -> Jet:
    """Return m = |f|, from m·m = f·f̄."""
    conjugate, m = [each.conjugate() for each in f], [abs(f[0])]
    for k in range(1, len(f)):
        m.append(0.0)
        m[k] = (leibniz(f, conjugate, k).real - leibniz(m, m, k)) / (2 * m[0])
    return m


def compose(f: Jet, s: Jet) -> Jet:
    """Return f(s(t)), where `f` holds derivatives by s, from (f∘s)′ = (f′∘s)·s′."""
    rate, top = s[1:], len(s) - 1
    result = [f[top - 1], f[top] * rate[0]]
    for k in range(top - 2, -1, -1):
        result = [f[k], *multiply(result, rate)]
    return result
