"""Symbols against fractions, and stand-in containers against Python's own."""

import collections
import math
import operator
import random
from fractions import Fraction

import pytest

from misreport.proof.symbolic import containers, symbols
from misreport.proof.symbolic.runs import SymbolicRun

BINARY = "add sub mul truediv floordiv mod lt le gt ge eq ne".split()  # noqa: SIM905
UNARY = (abs, bool, int, round, math.floor, math.ceil, operator.neg)


def outcome(function, *arguments):
    try:
        result = function(*arguments)
    except (ZeroDivisionError, KeyError) as error:
        return type(error)
    return symbols.value(result) if type(result) is symbols.Symbol else result


def test_a_symbol_computes_what_a_fraction_does():
    rng = random.Random(0)
    for _ in range(50):
        a, b, c = (Fraction(rng.randint(-6, 6), rng.choice((1, 2))) for _ in range(3))
        x, y = symbols.unknowns(SymbolicRun([a, b]))
        operands = [(x, a), (y, b), (c, c), (x * y / (y + 7), a * b / (b + 7))]
        for name in BINARY:
            (p, plain_p), (q, plain_q) = rng.sample(operands, 2)
            if name not in ("floordiv", "mod") or abs(plain_q) > 0.3:
                function = getattr(operator, name)
                assert outcome(function, p, q) == outcome(function, plain_p, plain_q)
        for function in (*UNARY, lambda t: t**-2, lambda t: round(t / 4, 1)):
            assert outcome(function, x) == outcome(function, a)


def test_sets_agree():
    rng = random.Random(0)
    containers.StandIn.run = SymbolicRun([Fraction(0)])
    names = "or and sub xor ior iand isub ixor lt le gt ge eq ne".split()  # noqa: SIM905
    for _ in range(20):
        first, second = (rng.choices(range(4), k=rng.randint(0, 4)) for _ in range(2))
        for name in names:
            function = getattr(operator, f"__{name}__")
            found = function(containers.Set(first), containers.Set(second))
            found = found if type(found) is bool else set(containers.unordered(found))
            assert found == function(set(first), set(second))


@pytest.mark.parametrize(
    ("stand_in", "real", "arguments"),
    [
        (containers.Dict, dict, ([(1, 2), (0, 1), (1, 3)],)),
        (containers.DefaultDict, collections.defaultdict, (int,)),
        (containers.Counter, collections.Counter, ([2, 1, 1, 0, 2],)),
    ],
)
def test_dicts_agree(stand_in, real, arguments):
    rng = random.Random(0)
    ours, theirs = stand_in(*arguments), real(*arguments)
    for _ in range(500):
        key, value = rng.randrange(5), rng.randrange(4)
        calls = [("__getitem__", key), ("__setitem__", key, value), ("__delitem__", key)]
        calls += [("get", key), ("setdefault", key, value), ("pop", key), ("popitem",)]
        calls += [("update", {key: value}), ("__contains__", key)]
        calls += [("most_common", value), ("total",)] * (real is collections.Counter)
        call = operator.methodcaller(*rng.choice(calls))
        assert outcome(call, ours) == outcome(call, theirs)
        assert list(ours.items()) == list(theirs.items())
        ours = ours.copy()
