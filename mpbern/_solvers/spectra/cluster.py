"""The eigenvalues and eigenvectors of the small matrix S, whose entries have an error.

The error of an eigenvalue is measured by disturbing S, so that of a Jordan block of size m comes
out as the m-th root of the entries'. Values that their errors do not tell apart are one multiple
value. Its eigenvectors are the singular vectors of S - lambda whose singular values are as small as
those errors; they may be wrong by the errors over the next singular value.
"""

from __future__ import annotations

import random
from typing import Any, NamedTuple

from mpmath import mp, mpf

from mpbern._collocation.companion import eigenvalues_of

_TRIALS, _SAFETY = 3, 4


class Eigenvalue(NamedTuple):
    """With its eigenvectors, which are fewer than its multiplicity if it is defective."""

    value: Any
    error: mpf
    multiplicity: int
    vectors: list[list[Any]]  # orthonormal
    vector_error: mpf


def eigenvalues_within(matrix: Any, error: mpf, is_real: bool) -> list[Eigenvalue]:
    """For a matrix with this error in each entry."""
    size, generator = matrix.rows, random.Random(0)
    if size == 1:
        return [Eigenvalue(matrix[0, 0], error, 1, [[mp.one]], mp.zero)]
    values, errors = eigenvalues_of(matrix), [size * error] * size
    for _ in range(_TRIALS):
        noise = mp.matrix([[mp.expjpi(2 * generator.random()) for _ in values] for _ in values])
        moved = eigenvalues_of(matrix + error * noise)
        errors = [max(e, _SAFETY * min(abs(z - w) for w in moved)) for z, e in zip(values, errors)]
    sets: list[list[int]] = []
    for k in range(size):
        near = [
            own
            for own in sets
            if any(abs(values[k] - values[i]) <= errors[k] + errors[i] for i in own)
        ]
        sets = [*(own for own in sets if own not in near), [k, *(i for own in near for i in own)]]
    found = []
    for own in sets:
        value = mp.fsum(values[k] for k in own) / len(own)
        spread = max(errors[k] + abs(values[k] - value) for k in own)
        value = value.real if is_real and abs(value.imag) <= spread else value
        _, singular, right = mp.svd(matrix - value * mp.eye(size))
        count = min(len(own), max(1, sum(s <= _SAFETY * spread for s in singular)))
        vectors = [[mp.conj(right[size - 1 - k, j]) for j in range(size)] for k in range(count)]
        gap = singular[size - 1 - count] if count < size else mp.inf
        found.append(Eigenvalue(value, spread, len(own), vectors, 2 * spread / gap))
    return found
