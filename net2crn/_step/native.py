"""The rate laws of a reaction network as machine code, which the compiled step calls. So are the conditions.

A calibrated law has hundreds of operations, and the sampler's stack machine would spend nine tenths of a fit on them.
The code is built from the expression trees with numba's own LLVM, so only numbers and operations go into it.
"""

import ctypes
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

from .._model import steps
from .._model.lowering import CANCELLED, is_step, lower

_REAL = ir.DoubleType()
_ADDRESS = ir.IntType(64)
_SIGNATURE = ir.FunctionType(ir.VoidType(), [_ADDRESS, _ADDRESS])
_FUNCTIONS = {sympy.Pow: "llvm.pow", sympy.exp: "llvm.exp", sympy.log: "llvm.log"}


class NativeLaws:
    """A function that reads the variables from one array, and writes the value of each law into another.

    Its `address` is valid while this object lives.
    """

    def __init__(self, laws: Sequence[sympy.Expr], variables: Sequence[sympy.Symbol]) -> None:
        self._size = len(laws)
        module = ir.Module()
        careful = _Function(module, "careful", variables)
        for attribute in ("noinline", "optnone"):  # It is seldom called, and takes most of the time to compile.
            careful.function.attributes.add(attribute)
        careful.store(laws)
        careful.builder.ret_void()
        quick = _QuickFunction(module, "laws", variables)
        total = _added(quick.builder, [_REAL(0), *quick.store(laws)])
        with quick.builder.if_then(quick.builder.fcmp_unordered("uno", total, total), likely=False):
            quick.builder.call(careful.function, quick.function.args)
        quick.builder.ret_void()
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        machine = binding.Target.from_default_triple().create_target_machine(opt=1, jit=True)
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module)), machine)
        self._engine.finalize_object()
        self.address = self._engine.get_function_address("laws")

    def __call__(self, variables: np.ndarray) -> np.ndarray:
        """Return the value of each law, for these values of the variables."""
        inputs = np.ascontiguousarray(variables, dtype=float)
        values = np.empty(self._size)
        ctypes.CFUNCTYPE(None, ctypes.c_uint64, ctypes.c_uint64)(self.address)(inputs.ctypes.data, values.ctypes.data)
        return values


class _Function:
    """Writes the code that gives laws the values which `lowering` defines."""

    def __init__(self, module: ir.Module, name: str, variables: Sequence[sympy.Symbol]) -> None:
        self.function = ir.Function(module, _SIGNATURE, name)
        self.builder = ir.IRBuilder(self.function.append_basic_block())
        self._places = {symbol: place for place, symbol in enumerate(variables)}
        self._known: dict[sympy.Expr, Any] = {}

    def store(self, laws: Sequence[sympy.Expr]) -> list[Any]:
        """Compute each law and write it to the output, and return their values."""
        values = list(map(self._value, laws))
        for place, value in enumerate(values):
            self.builder.store(value, self._entry(1, place))
        return values

    def _entry(self, argument: int, place: int) -> Any:
        array = self.builder.inttoptr(self.function.args[argument], _REAL.as_pointer())
        return self.builder.gep(array, [_ADDRESS(place)])

    def _value(self, node: sympy.Expr) -> Any:
        if node.is_Symbol:
            return self.builder.load(self._entry(0, self._places[node]))
        if node not in self._known:
            self._known[node] = _REAL(float(node)) if node.is_Atom else self._operation(node)
        return self._known[node]

    def _operation(self, node: sympy.Expr) -> Any:
        operation = lower(node)
        values = [self._value(operand) for operand in operation.operands]
        if is_step(operation):
            is_undefined = self.builder.fcmp_unordered("uno", values[0], values[-1])
            return self.builder.select(is_undefined, _REAL(np.nan), self._step(operation.function, *values))
        if operation.function is sympy.Add:
            return self._sum(node, values)
        if operation.function is sympy.Mul:
            return self._product(values, operation.divides)
        if node.is_Pow and node.exp == -1:
            return self.builder.fdiv(_REAL(1), values[0])
        if node.is_Pow and node.base == 2:
            return self._call("llvm.exp2", values[1])
        return self._call(_FUNCTIONS[operation.function], *values)

    def _call(self, name: str, *arguments: Any) -> Any:
        return self.builder.call(self.function.module.declare_intrinsic(name, [_REAL]), arguments)

    def _step(self, function: type, first: Any, second: Any = None) -> Any:
        builder = self.builder
        if function is steps.Floor:
            nearest = self._call("llvm.rint", first)
            return builder.select(self._are_close(first, nearest), nearest, self._call("llvm.floor", first))
        is_less = builder.fcmp_ordered("<", first, second)
        if function is steps.Smaller:
            return builder.select(is_less, first, second)
        if function is steps.Larger:
            return builder.select(is_less, second, first)
        where_close = _REAL(float(function in (steps.AtMost, steps.Equal)))
        where_less = _REAL(float(function is not steps.Equal))
        where_more = _REAL(float(function is steps.Unequal))
        return builder.select(
            self._are_close(first, second), where_close, builder.select(is_less, where_less, where_more)
        )

    def _are_close(self, first: Any, second: Any) -> Any:
        builder = self.builder
        smaller = self._step(steps.Smaller, self._call("llvm.fabs", first), self._call("llvm.fabs", second))
        gap = self._call("llvm.fabs", builder.fsub(first, second))
        is_near = builder.fcmp_ordered("<=", gap, builder.fmul(_REAL(steps.CLOSE), smaller))
        return builder.or_(builder.fcmp_ordered("==", first, second), is_near)

    def _sum(self, node: sympy.Expr, terms: list[Any]) -> Any:
        builder = self.builder
        total = _added(builder, terms)
        scale = _added(builder, [self._call("llvm.fabs", term) for term in terms])
        is_noise = builder.fcmp_ordered("<", self._call("llvm.fabs", total), builder.fmul(_REAL(CANCELLED), scale))
        return builder.select(is_noise, _REAL(0), total)

    def _product(self, values: list[Any], divides: Sequence[bool]) -> Any:
        builder = self.builder
        result = _REAL(1)
        has_zero_factor = ir.IntType(1)(0)
        for value, is_divisor in zip(values, divides):
            if is_divisor:
                result = builder.fdiv(result, value)
            else:
                result = builder.fmul(result, value)
                has_zero_factor = builder.or_(has_zero_factor, builder.fcmp_ordered("==", value, _REAL(0)))
        return builder.select(has_zero_factor, _REAL(0), result)


class _QuickFunction(_Function):
    """The same without the guards that seldom matter. Where one would have, some law is NaN, and is computed again.

    A fitted law divides by the same few sums many times, so each is inverted once.
    """

    def __init__(self, module: ir.Module, name: str, variables: Sequence[sympy.Symbol]) -> None:
        super().__init__(module, name, variables)
        self._inverses: dict[int, Any] = {}
        self._is_in_exponent = False

    def _operation(self, node: sympy.Expr) -> Any:
        if node.is_Pow and not self._is_in_exponent:
            self._is_in_exponent = True
            self._value(node.exp)
            self._is_in_exponent = False
        return super()._operation(node)

    def _sum(self, node: sympy.Expr, terms: list[Any]) -> Any:
        # Rounding noise in an exponent stays noise, and a sum of counts has none.
        if self._is_in_exponent or all(term.is_Atom for term in node.args):
            return _added(self.builder, terms)
        return super()._sum(node, terms)

    def _product(self, values: list[Any], divides: Sequence[bool]) -> Any:
        factors = [self._inverse(value) if is_divisor else value for value, is_divisor in zip(values, divides)]
        return functools.reduce(self.builder.fmul, factors)

    def _inverse(self, value: Any) -> Any:
        if id(value) not in self._inverses:
            self._inverses[id(value)] = self.builder.fdiv(_REAL(1), value)
        return self._inverses[id(value)]


def _added(builder: ir.IRBuilder, terms: list[Any]) -> Any:
    """Return the sum by halves, which a processor can work on side by side."""
    half = len(terms) // 2
    return builder.fadd(_added(builder, terms[:half]), _added(builder, terms[half:])) if half else terms[0]


def _typed_call(_context: Any, address: Any, variables: Any, values: Any) -> Any:
    """In compiled code, call a `NativeLaws` by its address, with the addresses of its two arrays."""

    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        builder.call(builder.inttoptr(arguments[0], _SIGNATURE.as_pointer()), arguments[1:])

    return types.void(types.int64, types.uintp, types.uintp), generate


call_laws: Any = intrinsic(_typed_call)
