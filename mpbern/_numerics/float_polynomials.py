"""Polynomials in complex floats, by rising powers. mpmath's roots cost a hundred times as much."""

from __future__ import annotations

import cmath
from collections.abc import Mapping, Sequence

Polynomial = Sequence[complex]

_MOST_STEPS = 80
_TOLERANCE = 2.0**-48


def value_of(p: Polynomial, z: complex) -> complex:
    """By Horner's rule."""
    total: complex = 0
    for c in reversed(p):
        total = total * z + c
    return total


def determinant(rows: Sequence[Mapping[int, Polynomial]]) -> list[complex]:
    """Of a sparse matrix of polynomials, by minors. A term that is absent is exactly zero."""
    minors: dict[int, list[complex]] = {0: [1]}  # by the set of their columns, as bits
    for row in rows:
        larger: dict[int, list[complex]] = {}
        for used, minor in minors.items():
            for column, entry in row.items():
                if not used >> column & 1:
                    sign = -1 if (used >> column).bit_count() % 2 else 1
                    total = larger.setdefault(used | 1 << column, [])
                    total += [0] * (len(minor) + len(entry) - 1 - len(total))
                    for i, a in enumerate(minor):
                        for k, b in enumerate(entry, i):
                            total[k] += sign * a * b
        minors = larger
    return next(iter(minors.values()), [])


def roots_of(p: Polynomial) -> list[complex]:
    """By Laguerre's method and deflation, which is stable as it starts from the smallest."""
    rest, found = list(p), []
    while rest and not rest[-1]:
        rest.pop()
    while len(rest) > 1:
        found.append(z := _small_root(rest))
        for k in reversed(range(1, len(rest) - 1)):
            rest[k] += z * rest[k + 1]
        del rest[0]
    return found


def _small_root(p: Polynomial) -> complex:
    n = len(p) - 1
    if n == 1 or not p[0]:
        return p[0] and -p[0] / p[1]
    # The smallest root is within a factor 2n of this size, and the scaled terms are at most 1.
    size = min(abs(p[0]) ** (1 / k) / abs(c) ** (1 / k) for k, c in enumerate(p) if k and c)
    scaled = [
        c and (abs(c / p[0]) ** (1 / max(k, 1)) * size) ** k * _sign(c / p[0])
        for k, c in enumerate(p)
    ]
    z = 0.3 + 0.4j
    for step in range(1, _MOST_STEPS):
        value = slope = bend = 0j
        for c in reversed(scaled):
            value, slope, bend = value * z + c, slope * z + value, bend * z + 2 * slope
        root = cmath.sqrt((n - 1) * ((n - 1) * slope * slope - n * value * bend))
        if abs(value) < _TOLERANCE or not (divisor := max(slope + root, slope - root, key=abs)):
            break
        z -= n * value / divisor * (1 if step % 8 else 0.6)  # a short step breaks a cycle
    return z * size


def _sign(z: complex) -> complex:
    return z and z / abs(z)
