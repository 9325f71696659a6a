"""Each operation on lanes either gives numpy's result or is refused. None may crash, or be silently wrong."""

import math
import operator

import numpy as np
import pytest

from tmdnb.time_history._code import INTEGER, UNROLLED, Code, Memory
from tmdnb.time_history._lanes import _FUNCTIONS, NotCompilable

X = np.array([0.0, -0.0, 1.0, -2.5, 0.3, 0.01, 7.0, -1e-6])
Y = np.array([0.0, 2.0, 1.0, 3.0, -0.7, 0.5, 7.5, -2.0])


def compiled(write, rows, bits=64):
    """The row that `write(code, memory)` gives, where the memory holds `rows` of eight lanes."""
    values = np.array(rows, f"f{bits // 8}")
    code, result = Code(8, bits, addresses=2, integers=0), np.zeros_like(values[0])
    Memory(code, code.function.args[1], (1,))[0] = write(
        code, Memory(code, code.function.args[0], (len(rows),))
    )
    code.builder.ret(INTEGER(0))
    code.compile()(values.ctypes.data, result.ctypes.data)
    return result


def in_place(x, y):
    total = x
    total += y
    total *= y
    total -= 1
    total /= 2
    total **= 2
    return total


BINARY = "add sub mul truediv pow lt le gt ge eq ne"
FORMULAS = {name: getattr(operator, name) for name in BINARY.split()}
FORMULAS |= {f.__name__: lambda *xy, f=f: f(*xy[: f.nin]) for f in _FUNCTIONS}
FORMULAS |= {
    "signs": lambda x, y: -x + (+y),
    "numbers on the left": lambda x, y: (2 - x) * (3 / y) + 2**x + np.float64(2) * y + (1 < x),  # noqa: SIM300
    "equal to zero": lambda x, y: x == 0,
    "logic": lambda x, y: ((x > 0) & (y > 0)) | ~(x > -1),
    "comparison as a factor": lambda x, y: x * (y > 0) + (x > 0) * (y > 1),
    "where": lambda x, y: np.where(x > y, x, 2) + np.where(x, 1, y),
    "clip": lambda x, y: np.clip(x, -1, abs(y)),
    "whole and half powers": lambda x, y: x**2 + x**3 + y**1.5 + x**-1 + x**0,
    "powers of a magnitude": lambda x, y: abs(x) ** y + abs(x) ** 0.3,
    "in place": lambda x, y: in_place(x + 0, y),
}


@pytest.mark.parametrize("bits", [32, 64])
@pytest.mark.parametrize("name", FORMULAS)
def test_a_supplied_operation_gives_numpys_result(name, bits):
    formula = FORMULAS[name]
    with np.errstate(all="ignore"):
        expected = np.asarray(formula(X, Y), float)
    found = compiled(lambda code, memory: formula(memory[0], memory[1]), [X, Y], bits)
    np.testing.assert_allclose(found, expected, rtol=1e-13 if bits == 64 else 5e-6)


@pytest.mark.parametrize(("bits", "decades", "tolerance"), [(32, 12, 1e-5), (64, 100, 1e-13)])
@pytest.mark.parametrize("seed", range(4))
def test_powers_by_logarithms_keep_their_digits_over_the_whole_range(seed, bits, decades, tolerance):
    random = np.random.default_rng(seed)
    x, y = np.array(
        [10 ** random.uniform(-decades, decades, 8), random.uniform(-2.5, 2.5, 8)], f"f{bits // 8}"
    )
    found = compiled(lambda code, memory: abs(memory[0]) ** memory[1], [x, y], bits)
    np.testing.assert_allclose(found, x.astype(float) ** y, rtol=tolerance)


def test_powers_by_logarithms_overflow_underflow_and_pass_nan_on():
    x, y = [1e200, 1e-200, 0, 0, 0, np.nan, 2, 1], [2.1, 2.1, 0.3, 0, -1, 0.3, np.nan, 99]
    found = compiled(lambda code, memory: abs(memory[0]) ** memory[1], [x, y])
    np.testing.assert_array_equal(found, [np.inf, 0, 0, 1, np.inf, np.nan, np.nan, 1])


@pytest.mark.parametrize(
    "formula",
    [
        lambda x, y: x if x else y,
        lambda x, y: x if x > 0 else y,
        lambda x, y: 0 < x < 1,
        lambda x, y: (x > 0) and (y > 0),
        lambda x, y: (x > 0) + (y > 0),
        lambda x, y: x & y,
        lambda x, y: ~x,
        lambda x, y: max(x, 0),
        lambda x, y: math.sin(x),
        lambda x, y: round(x),
        lambda x, y: x // y,
        lambda x, y: x % 2,
        lambda x, y: x @ y,
        lambda x, y: x << 1,
        lambda x, y: x * 1j,
        lambda x, y: x * np.ones(8),
        lambda x, y: np.sum(x),
        lambda x, y: np.array([x, y]),
        lambda x, y: np.interp(x, [0, 1], [0, 1]),
        lambda x, y: np.add(x, y, out=x),
        lambda x, y: np.maximum.reduce(x),
        lambda x, y: np.clip(x, 0, None),
    ],
)
def test_any_other_operation_is_refused(formula):
    with pytest.raises(NotCompilable):
        compiled(lambda code, memory: formula(memory[0], memory[1]), [X, Y])


@pytest.mark.parametrize("count", [2, UNROLLED, UNROLLED + 1, 30])
def test_a_sum_over_a_loop_behaves_alike_at_every_length(count):
    rows = np.arange(8.0 * count).reshape(count, 8)

    def in_a_python_variable(code, memory):
        total = 0
        for i in code.each(0, count):
            total = total + memory[i]
            memory[i] = total
        return memory[count - 1]

    def in_a_local(code, memory):
        total = code.local(1)
        total[0] = 0
        for i in code.each(0, count):
            total[0] += memory[i]
        return total[0]

    with pytest.raises(NotCompilable, match=r"code\.local"):
        compiled(in_a_python_variable, rows)
    assert np.array_equal(compiled(in_a_local, rows), rows.sum(axis=0))
    found = compiled(lambda code, memory: code.sum(1, count, lambda i: memory[i]), rows)
    assert np.array_equal(found, 1 + rows.sum(axis=0))


def test_a_value_does_not_outlive_its_branch():
    def write(code, memory):
        with code.when((memory[0] > 0).in_every_lane()):
            value = 2 * memory[0]
        return value

    with pytest.raises(NotCompilable, match="outside"):
        compiled(write, [X])


def test_a_malformed_module_raises_and_does_not_abort():
    def write(code, memory):
        with code.loop(0, 3) as i:
            later = code.add(i, 1)
        return memory[later]

    with pytest.raises(NotCompilable, match="malformed"):
        compiled(write, [X, Y, X, Y])


@pytest.mark.parametrize("index", [-1, 2])
def test_an_index_outside_an_array_is_refused(index):
    with pytest.raises(IndexError):
        compiled(lambda code, memory: memory[index], [X, Y])
