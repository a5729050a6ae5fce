"""Carries what one solve proved over to the next, whose values may differ.

Let a solution's worth be a sum of its items' values, each weighted from 0 to 1. If no value is now
above `scale` times its old one plus an `excess`, then no solution is worth more than `scale` times
the old bound plus the excess of all that it could hold.
"""

import hashlib
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from mineplanner.engine.result import Result

HINT = "proof"
# The scale is chosen within this range, from about this many items. Any scale is safe.
SCALES, SAMPLE = (0.5, 2.0), 20_000
# The share that rounding may take from a carried bound.
SUM_ROUNDING = 1e-12


class Proof(NamedTuple):
    """`bound` is for a whole solution, and `parts` holds any bounds on its parts.

    `values` are rounded down, to halve their size, and `mark` is their digest before that.
    """

    basis: bytes
    edits: frozenset[Hashable]
    mark: bytes
    values: np.ndarray
    bound: float
    parts: Mapping[Any, Any]


def digest(*parts: object) -> bytes:
    """Of arrays, and of things whose `repr` says all."""
    own = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            own.update(repr((part.shape, part.dtype)).encode())
            own.update(np.ascontiguousarray(part).data)
        else:
            own.update(repr(part).encode())
    return own.digest()


class Carry:
    """`basis` is a digest of all that decides which solutions are allowed, and `edits` only rule
    more out. `proof` is the earlier result's, or None if that does not hold here.
    """

    def __init__(
        self,
        earlier: Result | None,
        basis: bytes,
        values: np.ndarray,
        edits: frozenset[Hashable] = frozenset(),
    ) -> None:
        self._basis, self._values, self._edits, self._mark = basis, values, edits, digest(values)
        last: Proof | None = earlier.hints.get(HINT) if earlier else None
        holds = last and last.basis == basis and last.values.shape == values.shape
        self.proof = last if last and holds and last.edits <= edits else None
        self.scale, self.excess = 1.0, np.broadcast_to(0.0, values.shape)
        if self.proof and not self.is_unchanged:
            self.scale = _best_scale(self.proof, values)
            self.excess = np.maximum(values - self.scale * self.proof.values.astype(float), 0)

    @property
    def is_unchanged(self) -> bool:
        """Whether there is a proof, and for just these values."""
        return self.proof is not None and self.proof.mark == self._mark

    def carried(self, bound: Any, excess: Any) -> Any:
        """An old bound as it holds now, given the excess of all the items that it is about."""
        if self.is_unchanged:
            return bound
        return self.scale * bound + excess + SUM_ROUNDING * (abs(bound) + excess)

    def hints(self, bound: float, parts: Mapping[Any, Any]) -> dict[str, Proof]:
        """For the result of this solve, which proved these."""
        with np.errstate(over="ignore"):
            short = self._values.astype(np.float32)
        np.nextafter(short, np.float32(-np.inf), out=short, where=short > self._values)
        return {HINT: Proof(self._basis, self._edits, self._mark, short, bound, parts)}

    @property
    def passed_on(self) -> dict[str, Proof]:
        """In place of `hints`, from a solve that has nothing to add."""
        return {HINT: self.proof} if self.proof else {}


def _best_scale(proof: Proof, values: np.ndarray) -> float:
    """That which gives the least bound."""
    count = min(values.size, SAMPLE)
    # Not every so many, which could all lie in one layer of a grid.
    picked = np.random.default_rng(0).choice(values.size, count, replace=False)
    new, old = values.flat[picked], proof.values.flat[picked].astype(float)
    share = count / values.size
    with np.errstate(invalid="ignore"):
        found = minimize_scalar(
            lambda scale: share * scale * proof.bound + np.maximum(new - scale * old, 0).sum(),
            bounds=SCALES,
            options={"xatol": 1e-4},
        )
    return float(found.x)
