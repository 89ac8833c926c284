"""The rate laws of a reaction network as machine code, which the compiled step calls. So are the conditions.

A calibrated law has hundreds of operations, and the sampler's stack machine would spend nine tenths of a fit on them.
The code is built from the expression trees with numba's own LLVM, so only numbers and operations go into it.
"""

import ctypes
from collections.abc import Sequence
from functools import reduce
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
        self._module = ir.Module()
        function = ir.Function(self._module, _SIGNATURE, "laws")
        builder = ir.IRBuilder(function.append_basic_block())
        self._builder = builder

        def entry(address: Any, place: int) -> Any:
            return builder.gep(builder.inttoptr(address, _REAL.as_pointer()), [_ADDRESS(place)])

        self._known = {symbol: builder.load(entry(function.args[0], place)) for place, symbol in enumerate(variables)}
        for place, law in enumerate(laws):
            builder.store(self._value(law), entry(function.args[1], place))
        builder.ret_void()
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        machine = binding.Target.from_default_triple().create_target_machine(opt=1, jit=True)
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(str(self._module)), machine)
        self._engine.finalize_object()
        self.address = self._engine.get_function_address("laws")

    def __call__(self, variables: np.ndarray) -> np.ndarray:
        """Return the value of each law, for these values of the variables."""
        inputs = np.ascontiguousarray(variables, dtype=float)
        values = np.empty(self._size)
        ctypes.CFUNCTYPE(None, ctypes.c_uint64, ctypes.c_uint64)(self.address)(inputs.ctypes.data, values.ctypes.data)
        return values

    def _value(self, node: sympy.Expr) -> Any:
        if node not in self._known:
            self._known[node] = _REAL(float(node)) if node.is_Atom else self._operation(node)
        return self._known[node]

    def _operation(self, node: sympy.Expr) -> Any:
        operation = lower(node)
        values = [self._value(operand) for operand in operation.operands]
        if is_step(operation):
            is_undefined = self._builder.fcmp_unordered("uno", values[0], values[-1])
            return self._builder.select(is_undefined, _REAL(np.nan), self._step(operation.function, *values))
        if operation.function is sympy.Add:
            return self._sum(values)
        if operation.function is sympy.Mul:
            return self._product(values, operation.divides)
        if node.is_Pow and node.exp == -1:
            return self._builder.fdiv(_REAL(1), values[0])
        return self._call(_FUNCTIONS[operation.function], *values)

    def _call(self, name: str, *arguments: Any) -> Any:
        return self._builder.call(self._module.declare_intrinsic(name, [_REAL]), arguments)

    def _step(self, function: type, first: Any, second: Any = None) -> Any:
        builder = self._builder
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
        builder = self._builder
        smaller = self._step(steps.Smaller, self._call("llvm.fabs", first), self._call("llvm.fabs", second))
        gap = self._call("llvm.fabs", builder.fsub(first, second))
        is_near = builder.fcmp_ordered("<=", gap, builder.fmul(_REAL(steps.CLOSE), smaller))
        return builder.or_(builder.fcmp_ordered("==", first, second), is_near)

    def _sum(self, terms: list[Any]) -> Any:
        builder = self._builder
        total = reduce(builder.fadd, terms)
        scale = reduce(builder.fadd, [self._call("llvm.fabs", term) for term in terms])
        is_noise = builder.fcmp_ordered("<", self._call("llvm.fabs", total), builder.fmul(_REAL(CANCELLED), scale))
        return builder.select(is_noise, _REAL(0), total)

    def _product(self, values: list[Any], divides: Sequence[bool]) -> Any:
        builder = self._builder
        result = _REAL(1)
        has_zero_factor = ir.IntType(1)(0)
        for value, is_divisor in zip(values, divides):
            if is_divisor:
                result = builder.fdiv(result, value)
            else:
                result = builder.fmul(result, value)
                has_zero_factor = builder.or_(has_zero_factor, builder.fcmp_ordered("==", value, _REAL(0)))
        return builder.select(has_zero_factor, _REAL(0), result)


def _typed_call(_context: Any, address: Any, variables: Any, values: Any) -> Any:
    """In compiled code, call a `NativeLaws` by its address, with the addresses of its two arrays."""

    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        builder.call(builder.inttoptr(arguments[0], _SIGNATURE.as_pointer()), arguments[1:])

    return types.void(types.int64, types.uintp, types.uintp), generate


call_laws: Any = intrinsic(_typed_call)
