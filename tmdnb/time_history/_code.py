"""Writing one function in machine code: its memory, loops and branches, and its compilation.

The arithmetic is in `_lanes`. Every size is known while the code is written, so short loops are written out
and their variables live in registers. Compiling takes about a tenth of a second, in memory: there is no cache
on disk to go stale.
"""

import ctypes
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir

from tmdnb.time_history._lanes import Lanes, NotCompilable

UNROLLED = 6  # the longest loop that is written out
INTEGER = ir.IntType(64)
CACHE_LINE = 64  # bytes
Index = Any  # a Python int in a loop that is written out, and an LLVM integer in a real one


def aligned_zeros(shape: tuple[int, ...], dtype: Any = np.float64) -> Any:
    """Zeros that start on a cache line, so that no vector straddles two."""
    raw = np.zeros(math.prod(shape) * np.dtype(dtype).itemsize + CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, raw, offset=-raw.ctypes.data % CACHE_LINE)


@dataclass
class _Scope:
    """One pass of a loop, or one branch. The values that it makes end with it."""

    is_open: bool = True


class Memory:
    """An array of lanes or, if `shared`, of plain numbers, each of which is read into every lane.

    `shape` leaves out the lanes. Its first entry is None if that length is not known until the code runs.
    """

    def __init__(self, code: "Code", address: Any, shape: tuple[Any, ...], shared: bool = False) -> None:
        self.code = code
        self.shape = shape
        self.shared = shared
        element = code.number if shared else code.vector
        self.start = code.builder.bitcast(address, element.as_pointer())

    def __getitem__(self, index: Index) -> Any:
        value = self.code.builder.load(self._address(index), align=4)
        return self.code.spread(value) if self.shared else Lanes(self.code, value)

    def __setitem__(self, index: Index, value: Any) -> None:
        if self.shared:
            raise NotCompilable("Numbers that all lanes share cannot be written to.")
        self.code.builder.store(self.code.lanes(value).value, self._address(index), align=4)

    def _address(self, index: Index) -> Any:
        indices = index if isinstance(index, tuple) else (index,)
        for size, i in zip(self.shape, indices, strict=True):
            if isinstance(i, int) and not 0 <= i < (math.inf if size is None else size):
                raise IndexError(f"Index {i} is outside an array of shape {self.shape}.")
        offset = indices[0]
        for size, i in zip(self.shape[1:], indices[1:], strict=True):
            offset = self.code.add(self.code.multiply(offset, size), i)
        return self.code.builder.gep(self.start, [_integer(offset)])


def _integer(value: Index) -> Any:
    return INTEGER(value) if isinstance(value, int) else value


class Code:
    """One function, as it is being written. It takes addresses, then integers, and returns an integer.

    Its numbers have `bits` bits, and come in vectors of `width` lanes.
    """

    def __init__(self, width: int, bits: int, addresses: int, integers: int) -> None:
        self.width = width
        self.bits = bits
        self.number = ir.DoubleType() if bits == 64 else ir.FloatType()
        self.vector = ir.VectorType(self.number, width)
        self.integer_vector = ir.VectorType(ir.IntType(bits), width)
        self.module = ir.Module()
        arguments = [ir.IntType(8).as_pointer()] * addresses + [INTEGER] * integers
        self.function = ir.Function(self.module, ir.FunctionType(INTEGER, arguments), "function")
        self.function.attributes.add("nounwind")  # llvmlite writes the next one only beside another
        self.function.attributes.alignstack = CACHE_LINE  # or a spilled vector straddles two cache lines
        for address in self.function.args[:addresses]:
            address.add_attribute("noalias")
        c_arguments = [ctypes.c_void_p] * addresses + [ctypes.c_int64] * integers
        self._signature = ctypes.CFUNCTYPE(ctypes.c_int64, *c_arguments)
        self._entry = ir.IRBuilder(self.function.append_basic_block())  # holds the variables
        self.builder = ir.IRBuilder(self.function.append_basic_block())
        self.scope = _Scope()

    def lanes(self, value: Any) -> Any:
        """The value as `Lanes`. A plain number becomes a constant in every lane."""
        if isinstance(value, Lanes):
            if value.code is not self:
                raise NotCompilable("A value of one compiled function is used in another.")
            return value
        if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
            value = value.item()
        if not isinstance(value, Real):
            raise NotCompilable(f"{value!r:.60} does not compile. Give a single real number.")
        return Lanes(self, self.vector([float(value)] * self.width))

    def integers(self, value: int) -> Any:
        """A constant in every lane of an `integer_vector`."""
        return self.integer_vector([value] * self.width)

    def spread(self, number: Any) -> Any:
        """One LLVM number, copied into every lane."""
        empty = self.vector(ir.Undefined)
        in_first_lane = self.builder.insert_element(empty, number, ir.IntType(32)(0))
        from_first_lane = ir.VectorType(ir.IntType(32), self.width)(None)
        return Lanes(self, self.builder.shuffle_vector(in_first_lane, empty, from_first_lane))

    def spread_integer(self, index: Index) -> Any:
        """An integer, as a number in every lane."""
        return self.spread(self.builder.sitofp(_integer(index), self.number))

    def add(self, i: Index, j: Index) -> Index:
        if isinstance(i, int) and isinstance(j, int):
            return i + j
        return self.builder.add(_integer(i), _integer(j))

    def multiply(self, i: Index, j: Index) -> Index:
        if isinstance(i, int) and isinstance(j, int):
            return i * j
        return self.builder.mul(_integer(i), _integer(j))

    def compare(self, i: Index, comparison: str, j: Index) -> Any:
        """One truth value, for `when`, from a comparison of integers such as `>=`."""
        return self.builder.icmp_signed(comparison, _integer(i), _integer(j))

    def local(self, count: int) -> Memory:
        """Lanes that the compiler may keep in registers. They last through loops and branches."""
        return Memory(self, self._entry.alloca(ir.ArrayType(self.vector, max(count, 1))), (count,))

    def each(self, start: int, stop: int) -> Iterator[Index]:
        """`range`, written out if it is short.

        Python runs the body of a real loop only once, so a Python variable cannot carry a value from one
        pass to the next. The first pass is always written out, so that such a mistake raises at any length.
        """
        is_short = stop - start <= UNROLLED
        for index in range(start, stop if is_short else start + 1):
            with self._new_scope():
                yield index
        if not is_short:
            with self.loop(start + 1, stop) as index:
                yield index

    def sum(self, first: Any, count: int, term: Callable[[Index], Any]) -> Any:
        """`first` + `term(0)` + … + `term(count - 1)`."""
        if count > UNROLLED:
            total = self.local(1)
            total[0] = first
            with self.loop(0, count) as i:
                total[0] += term(i)
            return total[0]
        terms = [term(i) for i in range(count)]
        if isinstance(first, Lanes) or first != 0 or not terms:  # LLVM would not drop an addition of 0
            terms.insert(0, self.lanes(first))
        return sum(terms[1:], terms[0])

    @contextmanager
    def loop(self, start: Index, stop: Index) -> Iterator[Index]:
        """A real loop. Only `Memory` carries a value from one pass to the next."""
        builder = self.builder
        counter = self._entry.alloca(INTEGER)
        test, body, end = (builder.append_basic_block() for _ in range(3))
        builder.store(_integer(start), counter)
        builder.branch(test)
        builder.position_at_end(test)
        index = builder.load(counter)
        builder.cbranch(self.compare(index, "<", stop), body, end)
        builder.position_at_end(body)
        with self._new_scope():
            yield index
        builder.store(self.add(index, 1), counter)
        builder.branch(test)
        builder.position_at_end(end)

    @contextmanager
    def when(self, condition: Any, likely: bool | None = None) -> Iterator[None]:
        """A branch that is taken if one truth value holds."""
        with self.builder.if_then(condition, likely), self._new_scope():
            yield

    @contextmanager
    def _new_scope(self) -> Iterator[None]:
        outer, inner = self.scope, _Scope()
        self.scope = inner
        try:
            yield
        finally:
            inner.is_open = False
            self.scope = outer

    def compile(self) -> Callable[..., int]:
        """The function, for this processor. It runs without Python's lock."""
        self._entry.branch(self.function.blocks[1])
        machine = _this_machine()
        self.module.triple = machine.triple
        self.module.data_layout = str(machine.target_data)
        try:
            module = llvm.parse_assembly(str(self.module))
            module.verify()  # LLVM would abort the whole process on a malformed module
        except RuntimeError as error:
            raise NotCompilable(f"The code that was written is malformed: {error}") from None
        options = llvm.create_pipeline_tuning_options(1)
        options.loop_unrolling = False
        passes = llvm.create_pass_builder(machine, options)
        passes.getModulePassManager().run(module, passes)
        engine = llvm.create_mcjit_compiler(module, machine)
        engine.finalize_object()
        function: Any = self._signature(engine.get_function_address("function"))
        function.engine = engine  # which owns the machine code
        return function


def _this_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # not every platform can tell
        features = ""
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(llvm.get_host_cpu_name(), features, opt=2, jit=True)
