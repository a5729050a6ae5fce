from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mineplanner.engine.carrying import Carry
from mineplanner.engine.result import Result


def best_of_three(values):
    return max(sum(own) for count in range(4) for own in combinations(values, count))


def proven(values, basis=b"", edits=frozenset()):
    hints = Carry(None, basis, values, edits).hints(best_of_three(values), {})
    return Result("optimal", (), {}, {}, hints=hints)


@given(st.integers(0, 999), st.sampled_from([0, 1e-9, 0.01, 1]), st.sampled_from([1, 1e7, 1e300]))
def test_a_carried_bound_holds(seed, change, size):
    rng = np.random.default_rng(seed)
    old = size * rng.normal(0, 1, 8)
    new = old + change * size * rng.normal(0, 1, 8)
    carry = Carry(proven(old), b"", new)
    assert carry.carried(carry.proof.bound, carry.excess.sum()) >= best_of_three(new)


def test_values_that_rise_together_keep_a_close_bound():
    old = np.arange(-3.0, 6)
    carry = Carry(proven(old), b"", 1.2 * old)
    assert carry.carried(carry.proof.bound, carry.excess.sum()) < 1.001 * 1.2 * best_of_three(old)


def test_a_proof_holds_under_more_edits_but_not_fewer_or_other_rules():
    values, one = np.ones(4), frozenset("a")
    last = proven(values, b"rules", one)
    assert Carry(last, b"rules", values, frozenset("ab")).is_unchanged
    assert Carry(last, b"rules", values).proof is None
    assert Carry(last, b"other", values, one).proof is None
