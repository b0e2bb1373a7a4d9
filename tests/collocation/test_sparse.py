"""Large systems: the order of the columns, and formulas on blocks."""

import random

import pytest
import sympy
from mpmath import mp, mpf

from mpbern import Problem, solve
from mpbern._collocation import assembly, columns
from mpbern._numerics.blocks import Block
from mpbern._problem.evaluation.block_program import BlockProgram
from mpbern._problem.evaluation.program import Program
from mpbern._problem.expressions.symbols import Call, Jet, real_symbol


def test_a_shuffled_ring_gets_a_narrow_band():
    names = random.Random(0).sample(range(40), 40)
    links = [{names[k - 1], names[k]} for k in range(40)]
    order = [f for [f] in columns.groups_for(40, links, 30, 10)]
    assert max(abs(order.index(a) - order.index(b)) for a, b in links) == 2
    assert columns.groups_for(40, [range(40)], 30, 10) == [list(range(40))]


@pytest.mark.parametrize("by_function", [False, True])
def test_both_orders_solve_a_system_with_every_kind_of_row(by_function, monkeypatch):
    """u_k = (k + 1) sin(x), on three pieces; with a scalar, and conditions far apart."""
    groups = [[2], [0], [1]] if by_function else [[0, 1, 2]]
    monkeypatch.setattr(assembly, "groups_for", lambda *_: groups)
    equations = ["a'' = -s a", "b'' + b = a b - 2a^2", "c' = 3a' + 2c - 3b"]
    conditions = (
        "a(0) = 0, a(1) = sin(1), b(0) + c(2) = 3sin(2), b(1/2) = 2a(1/2), c(0) = 0, a'(0) = 1"
    )
    found = solve(
        Problem(equations, conditions, unknowns="s"), 20, guess={"a": "x", "b": "2x", "c": "3x"}
    )
    with mp.workdps(30):
        for k, name in enumerate("abc", 1):
            assert abs(found[name](1.5) - k * mp.sin(1.5)) <= found.errors[name] < 1e-19


def test_a_chain_of_thirty():
    """Its modes are sines in k: u_k = sin(k t) sinh(r x)/sinh(r), with r^2 = 2 - 2cos(t)."""
    names = [f"u{k}" for k in range(1, 31)]
    padded = ["0", *names, "0"]
    equations = [f"{u}'' = 2{u} - {a} - {b}" for a, u, b in zip(padded, names, padded[2:])]
    conditions = [f"{u}(0) = 0, {u}(1) = sin({k}pi/31)" for k, u in enumerate(names, 1)]
    found = solve(Problem(equations, conditions), 15)
    with mp.workdps(30):
        r = 2 * mp.sin(mp.pi / 62)
        true = mp.sin(7 * mp.pi / 31) * mp.sinh(r / 2) / mp.sinh(r)
        assert abs(found["u7"](0.5) - true) <= found.errors["u7"]


def test_formulas_on_blocks_agree_with_those_on_mpfs():
    x, k, u, v = real_symbol("x"), real_symbol("k"), Jet.of("u"), Jet.of("v")
    steep = Call("exp", -150 * x)
    formulas = [
        k * u * (v + k + x * u) ** 3 - u / v + sympy.Rational(1, 3),
        steep * u,
        Call("sin", v),
    ]
    with mp.workprec(120):
        inputs = [
            [mpf(j) / 3 for j in range(4)],
            [mpf(j) + 1 for j in range(4)],
            [mp.e] * 4,
            [+mp.pi] * 4,
        ]
        program, symbols = BlockProgram(formulas, [x, u, v, k]), [x, u, v, k]
        blocks = {j: Block.of(inputs[j + 1], 130) for j in (0, 1)}
        factors = [own[0] for own in program.factors(inputs)]
        found = program(blocks, program.leaves(inputs), factors, {})
        for block, column in zip(found, Program(formulas, symbols)(inputs), strict=True):
            assert max(abs(a / b - 1) for a, b in zip(block.numbers(), column)) < 2**-110
