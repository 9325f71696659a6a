"""Numbers that write machine code: arithmetic on these objects emits LLVM instructions, and does no sums.

A `Lanes` holds one number for each of several load samples. It is an LLVM vector, so it becomes the widest
vector instructions that the processor has. It stands in for a numpy array: every Python operator and numpy
function comes to `__array_ufunc__` or `__array_function__`, and is either supplied there or refused.

The results are numpy's to within rounding, except that `maximum`, `minimum` and `sign` may drop a NaN.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from llvmlite import ir
from numpy.lib.mixins import NDArrayOperatorsMixin

if TYPE_CHECKING:
    from tmdnb.time_history._code import Code


class NotCompilable(TypeError):
    """An operation that has no meaning, or no translation, while the machine code is being written."""


class Lanes(NDArrayOperatorsMixin):
    """A value of the function that `code` is writing."""

    def __init__(self, code: "Code", value: Any) -> None:
        self.code = code
        self._value = value
        self._scope = code.scope

    @property
    def value(self) -> Any:
        """The LLVM value, which exists only inside the pass of a loop, or the branch, that made it."""
        if not self._scope.is_open:
            raise NotCompilable(
                "A value is used outside the pass of a loop, or the branch, that made it. "
                "Carry it in code.local, or add terms up with code.sum."
            )
        return self._value

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            raise NotCompilable(f"np.{ufunc.__name__} compiles only as a plain call, with no keywords.")
        if ufunc in _LOGIC:
            return _logic(self.code, _LOGIC[ufunc], *operands)
        if ufunc not in _UFUNCS:
            _refuse(ufunc.__name__)
        # numpy would take the sum of two comparisons for their "or", and we for a count.
        if ufunc is not np.multiply and all(isinstance(x, Truths) for x in operands):
            raise NotCompilable(f"np.{ufunc.__name__} of comparisons does not compile. Use &, | or ~.")
        if ufunc is np.power:
            return _power(self.code.lanes(operands[0]), operands[1])
        return _UFUNCS[ufunc](*[self.code.lanes(x) for x in operands])

    def __array_function__(self, function: Any, types: Any, operands: Any, options: Any) -> Any:
        if function not in (np.where, np.clip):
            _refuse(function.__name__)
        if options or len(operands) != 3:
            raise NotCompilable(f"np.{function.__name__} compiles only with three plain arguments.")
        first, second, third = (self.code.lanes(x) for x in operands)
        if function is np.clip:
            return np.minimum(np.maximum(first, second), third)
        return _select(first if isinstance(first, Truths) else first != 0, second, third)

    def __bool__(self) -> bool:
        raise NotCompilable(
            "`if`, `and`, `or`, `max` and `min` need a value that is not known until the code runs. "
            "Use np.where, &, |, np.maximum or np.minimum."
        )

    def __float__(self) -> float:
        raise NotCompilable("`float` and the math module need a value that is not known yet. Use numpy.")

    def __array__(self, *arguments: Any, **options: Any) -> NoReturn:
        _refuse("array")

    def __round__(self, digits: int = 0) -> NoReturn:
        _refuse("round")

    # `x += y` makes a new value, as it does for a float.
    __iadd__ = NDArrayOperatorsMixin.__add__
    __isub__ = NDArrayOperatorsMixin.__sub__
    __imul__ = NDArrayOperatorsMixin.__mul__
    __itruediv__ = NDArrayOperatorsMixin.__truediv__
    __ipow__ = NDArrayOperatorsMixin.__pow__
    __iand__ = NDArrayOperatorsMixin.__and__
    __ior__ = NDArrayOperatorsMixin.__or__


class Truths(Lanes):
    """The result of a comparison. In arithmetic it counts as 1 or 0."""

    @property
    def bits(self) -> Any:
        return super().value

    @property
    def value(self) -> Any:
        return self.code.builder.uitofp(self.bits, self.code.vector)

    def in_every_lane(self) -> Any:
        """One truth value, for `Code.when`."""
        word = ir.IntType(self.code.width)
        return self.code.builder.icmp_unsigned("==", self.code.builder.bitcast(self.bits, word), word(-1))


class _Magnitudes(Lanes):
    """Lanes that are known not to be negative, whose powers can therefore be taken by logarithms."""


def _refuse(name: str) -> NoReturn:
    names = sorted(ufunc.__name__ for ufunc in _FUNCTIONS)
    raise NotCompilable(
        f"np.{name} does not compile. Use + - * / **, comparisons, & | ~, "
        f"or numpy's where, clip, {', '.join(names)}."
    )


def _arithmetic(instruction: str, *operands: Lanes) -> Lanes:
    code = operands[0].code
    emit = getattr(code.builder, instruction)
    # "contract" lets a product and a sum become one instruction.
    return Lanes(code, emit(*[x.value for x in operands], flags=["contract"]))


def _compare(comparison: str, x: Lanes, y: Lanes) -> Truths:
    builder = x.code.builder
    emit = builder.fcmp_unordered if comparison == "!=" else builder.fcmp_ordered  # NaN equals nothing
    return Truths(x.code, emit(comparison, x.value, y.value))


def _logic(code: "Code", instruction: str, *operands: Any) -> Truths:
    if not all(isinstance(x, Truths) for x in operands):
        raise NotCompilable("&, | and ~ join comparisons. Put each in brackets, as in (z > 0) & (v > 0).")
    return Truths(code, getattr(code.builder, instruction)(*[x.bits for x in operands]))


def _select(condition: Truths, yes: Lanes, no: Lanes) -> Lanes:
    return Lanes(yes.code, yes.code.builder.select(condition.bits, yes.value, no.value))


def _intrinsic(name: str, *operands: Lanes) -> Lanes:
    """One of LLVM's own functions."""
    code = operands[0].code
    full_name = f"llvm.{name}.v{code.width}f{code.bits}"
    signature = ir.FunctionType(code.vector, [code.vector] * len(operands))
    function = code.module.globals.get(full_name) or ir.Function(code.module, signature, full_name)
    return Lanes(code, code.builder.call(function, [x.value for x in operands]))


def _absolute(x: Lanes) -> Lanes:
    return _Magnitudes(x.code, _intrinsic("fabs", x).value)


def _tanh(x: Any) -> Any:
    decay = np.exp(-2 * abs(x))
    near_zero = x * _polynomial([1, -1 / 3, 2 / 15, -17 / 315], x * x)  # where 1 - decay loses its digits
    return np.where(abs(x) < 0.03, near_zero, np.copysign((1 - decay) / (1 + decay), x))


def _power(base: Lanes, exponent: Any) -> Lanes:
    """The C library's `pow` takes one lane at a time, so it is the last resort."""
    if isinstance(exponent, int | float) and 0 < exponent <= 8 and exponent % 0.5 == 0:
        factors = [base] * int(exponent)
        if exponent % 1:
            factors.append(_intrinsic("sqrt", base))
        return math.prod(factors[1:], start=factors[0])
    exponent = base.code.lanes(exponent)
    if isinstance(base, _Magnitudes):
        return _exp2(exponent * _log2(base))
    return _intrinsic("pow", base, exponent)


# For a number of 32 or 64 bits: the bits of its fraction, the bias of its exponent, and the terms that the
# series for the logarithm and for the exponential need to reach its precision.
_FRACTION_BITS = {32: 23, 64: 52}
_BIAS = {32: 127, 64: 1023}
_LOG_TERMS = {32: 4, 64: 9}
_EXP_TERMS = {32: 7, 64: 13}


def _log2(x: Any) -> Any:
    """Write x = 2ⁿ m with m near 1. Then ln m = 2 (s + s³/3 + s⁵/5 + …), where s = (m - 1) / (m + 1)."""
    code, builder = x.code, x.code.builder
    fraction_bits, bias = _FRACTION_BITS[code.bits], _BIAS[code.bits]
    pattern = builder.bitcast(x.value, code.integer_vector)
    # The exponent of √2 x is the n that puts m between 1/√2 and √2.
    biased = builder.bitcast((math.sqrt(2) * x).value, code.integer_vector)
    biased = builder.lshr(biased, code.integers(fraction_bits))
    scale = builder.shl(builder.sub(biased, code.integers(bias)), code.integers(fraction_bits))
    m = Lanes(code, builder.bitcast(builder.sub(pattern, scale), code.vector))
    # An integer that is written into the fraction of a large power of two is added to that power.
    large = 2.0**fraction_bits
    shifted = builder.or_(biased, builder.bitcast(code.lanes(large).value, code.integer_vector))
    n = Lanes(code, builder.bitcast(shifted, code.vector)) - (large + bias)
    s = (m - 1) / (m + 1)
    series = [2 / math.log(2) / (2 * k + 1) for k in range(_LOG_TERMS[code.bits])]
    logarithm = n + s * _polynomial(series, s * s)
    # A number too small for full precision counts as 0. The last term passes a NaN on.
    return np.where(x < 2.0 ** (1 - bias), -1e30, logarithm) + 0 * x


def _exp2(y: Any) -> Any:
    """Write y = n + r with n whole. Then 2ʳ is a short Taylor series, and 2ⁿ is a pattern of bits."""
    code, builder = y.code, y.code.builder
    fraction_bits, bias = _FRACTION_BITS[code.bits], _BIAS[code.bits]
    y = np.minimum(bias + 1, np.maximum(-bias, y))  # the ends give 0 and infinity
    # Adding a large power of two rounds y to a whole number, and leaves n + bias in the lowest bits.
    large = 2.0**fraction_bits + bias
    shifted = y + large
    remainder = y - (shifted - large)
    scale = builder.shl(builder.bitcast(shifted.value, code.integer_vector), code.integers(fraction_bits))
    series = [math.log(2) ** k / math.factorial(k) for k in range(_EXP_TERMS[code.bits])]
    return _polynomial(series, remainder) * Lanes(code, builder.bitcast(scale, code.vector))


def _polynomial(coefficients: list[float], x: Any) -> Any:
    """Horner's rule, with the constant term first."""
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total


_OPERATORS: dict[np.ufunc, Callable[..., Any]] = {
    np.add: partial(_arithmetic, "fadd"),
    np.subtract: partial(_arithmetic, "fsub"),
    np.multiply: partial(_arithmetic, "fmul"),
    np.divide: partial(_arithmetic, "fdiv"),
    np.negative: partial(_arithmetic, "fneg"),
    np.positive: lambda x: x,
    np.power: _power,
    np.less: partial(_compare, "<"),
    np.less_equal: partial(_compare, "<="),
    np.greater: partial(_compare, ">"),
    np.greater_equal: partial(_compare, ">="),
    np.equal: partial(_compare, "=="),
    np.not_equal: partial(_compare, "!="),
}
_FUNCTIONS: dict[np.ufunc, Callable[..., Any]] = {
    np.absolute: _absolute,
    np.copysign: partial(_intrinsic, "copysign"),
    np.sign: lambda x: np.where(x > 0, 1, np.where(x < 0, -1, 0)),
    np.maximum: lambda x, y: _select(x > y, x, y),
    np.minimum: lambda x, y: _select(x < y, x, y),
    np.square: lambda x: x * x,
    np.sqrt: partial(_intrinsic, "sqrt"),
    np.exp: partial(_intrinsic, "exp"),
    np.log: partial(_intrinsic, "log"),
    np.sin: partial(_intrinsic, "sin"),
    np.cos: partial(_intrinsic, "cos"),
    np.tanh: _tanh,
}
_UFUNCS = _OPERATORS | _FUNCTIONS
_LOGIC: dict[np.ufunc, str] = {
    np.bitwise_and: "and_",
    np.bitwise_or: "or_",
    np.invert: "not_",
    np.logical_and: "and_",
    np.logical_or: "or_",
    np.logical_not: "not_",
}
