"""Defines the Numba types of a network and a curve, and two ways for compiled code to call the engine.

`c_function` calls a function of sdtn.h directly. `in_python` takes the GIL and calls Python, which is how compiled code
reaches the network's own methods. methods.py builds on both. While compiled code has a network, the network is
borrowed, which makes its Python methods raise until it is given back. An `owner` is the Python object of a network or a
curve. The compiled value of either has the owner in field 0, and the pointer to the C struct in field 1.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, errors
from numba.extending import NativeValue, box, intrinsic, models, register_model, typeof_impl, unbox

from sdtn._network import _ADDRESSES, _NUMBA_TYPES, Network

# This takes the place of a C function's result when the function was not called, because only the Python method can
# handle the call. It is negative, like an error.
DECLINED = -100
_POINTER, _INT, _LONG = ir.IntType(8).as_pointer(), ir.IntType(32), ir.IntType(64)
# These C functions return 64 bits, and the others that are called by `c_function` return 32.
_WIDE_RESULTS = ("add_constraint", "add_penalty", "earliest", "latest", "depth", "arrival", "departure", "moves")

# Compiled code calls the C functions by name and not by address, so that Numba can cache it.
for _name, _address in _ADDRESSES.items():
    binding.add_symbol(f"sdtn_{_name}", _address)


class NetworkType(types.Type):  # type: ignore[misc]
    """A `NetworkType` is the Numba type of an sdtn.Network."""

    def __init__(self) -> None:
        super().__init__("sdtn.Network")


NETWORK = NetworkType()
_NUMBA_TYPES.append(NETWORK)
typeof_impl.register(Network)(lambda value, context: NETWORK)


@register_model(NetworkType)
class _Model(models.StructModel):  # type: ignore[misc]
    """Represents a network in compiled code, as pointers to its Python object and to its C struct.

    The network is borrowed only for the length of the call that it is an argument of. So it may be passed and returned,
    but `get_data_type` refuses to let anything store it.
    """

    def __init__(self, manager: Any, kind: NetworkType) -> None:
        super().__init__(manager, kind, [("owner", types.voidptr), ("net", types.voidptr)])

    def get_return_type(self) -> Any:
        return self.get_value_type()

    def as_return(self, builder: Any, value: Any) -> Any:
        return value

    from_return = as_return

    def get_data_type(self) -> None:
        raise errors.TypingError("compiled code can't store an sdtn.Network; pass it to each call as an argument")


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Emits a call of the C function `sdtn_<name>`, whose return value has the LLVM type `result`."""
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"sdtn_{name}"), arguments)


@unbox(NetworkType)
def _unbox_network(kind: NetworkType, owner: Any, context: Any) -> Any:
    """Emits code that borrows a network when a compiled function is called, and gives it back when that call ends."""
    builder, value = context.builder, cgutils.create_struct_proxy(kind)(context.context, context.builder)
    value.owner, value.net = owner, _call(builder, "borrow", _POINTER, owner)
    failed = cgutils.is_null(builder, value.net)
    return NativeValue(value._getvalue(), failed, lambda: _call(builder, "give_back", _INT, owner))


@box(NetworkType)
def _box_owner(kind: NetworkType, value: Any, context: Any) -> Any:
    """Emits code that returns a new reference to the Python object behind a compiled network or curve."""
    owner = context.builder.extract_value(value, 0)
    context.pyapi.incref(owner)
    return owner


class CurveType(types.Type):  # type: ignore[misc]
    """A `CurveType` is the Numba type of an sdtn.Curve."""

    def __init__(self) -> None:
        super().__init__("sdtn.Curve")


CURVE = CurveType()


@register_model(CurveType)
class _CurveModel(models.StructModel):  # type: ignore[misc]
    """Represents a curve in compiled code, as pointers to its Python object and to its C struct.

    `meminfo` holds a reference to the Python object, so unlike a network, a curve may be stored in a list.
    """

    def __init__(self, manager: Any, kind: CurveType) -> None:
        members = [("owner", types.voidptr), ("curve", types.voidptr), ("meminfo", types.MemInfoPointer(types.voidptr))]
        super().__init__(manager, kind, members)


@unbox(CurveType)
def _unbox_curve(kind: CurveType, owner: Any, context: Any) -> Any:
    """Emits code that turns an sdtn.Curve into a compiled value, which keeps the Python object alive."""
    value = cgutils.create_struct_proxy(kind)(context.context, context.builder)
    value.owner, value.curve = owner, _call(context.builder, "borrow_curve", _POINTER, owner)
    value.meminfo = context.pyapi.nrt_meminfo_new_from_pyobject(value.curve, owner)
    return NativeValue(value._getvalue())


@box(CurveType)
def _box_curve(kind: CurveType, value: Any, context: Any) -> Any:
    """Emits code that returns the Python object of a curve, and releases the compiled value's reference to it."""
    owner = _box_owner(kind, value, context)
    context.context.nrt.decref(context.builder, kind, value)
    return owner


def along_curve(name: str) -> Any:
    """Returns an intrinsic `(curve, time)` that calls the C function of this name, such as arrival or departure."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, name, _LONG, builder.extract_value(values[0], 1), values[1])

    return intrinsic(lambda _, curve, time: (types.int64(curve, types.int64), generate))


def _as_curve(builder: Any, kind: Any, value: Any) -> Any:
    """Emits a pointer to an sdtn_curve for `value`, which is a curve or a fixed delay of 64 bits."""
    if kind == CURVE:
        return builder.extract_value(value, 1)
    # The fields are times, values, count, length, before and after. The length -1 is SDTN_NO_LENGTH.
    fields = cgutils.pack_array(builder, [_LONG(0), _LONG(0), _LONG(0), _LONG(-1), value, _LONG(0)])
    return builder.bitcast(cgutils.alloca_once_value(builder, fields), _POINTER)


def _can_pass_to_c(kind: Any) -> bool:
    """Returns whether a value of this Numba type can go to C unchanged. A float or a uint64 may not fit an int64."""
    return isinstance(kind, types.Array | types.Integer | types.Boolean | CurveType) and kind != types.uint64


def _c_argument(context: Any, builder: Any, kind: Any, value: Any, is_read: bool) -> Any:
    """Returns a value as C takes it: an array as a pointer to its data, and a number as 64 bits.

    A Boolean has 32 bits, and so has any number if `is_read`. A curve is left for `_as_curve`.
    """
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    if kind == CURVE:
        return value
    return context.cast(builder, value, kind, types.int32 if is_read or kind == types.boolean else types.int64)


def c_function(
    name: str, *, writes: int = 0, pointers: int = 1, takes_curves: bool = False, guard: str = "", is_read: bool = False
) -> Any:
    """Returns an intrinsic `(network, arguments)` that calls the C function of this name, and returns its result.

    `arguments` is a tuple of integers, Booleans, arrays and curves. If it holds anything else, nothing is called, and
    the result is DECLINED.

    - `writes` is how many numbers or addresses the function writes. If there are any, the intrinsic returns a tuple of
      the result and those. They go through its last argument, or through its last `pointers` arguments, one each.
    - With `takes_curves`, an insertion with a curve goes to the function whose name ends in `_curved`. Otherwise a call
      with a curve is declined. Edits must do so, since only Python can keep a curve alive.
    - `guard` names a C function that takes the network's Python object. The call is declined if that returns true.
    - `is_read` passes the point as 32 bits, which is how earliest and latest take it.
    """

    def typed(_: Any, net: Any, argument_types: Any) -> Any:
        result = types.UniTuple(types.int64, 1 + writes) if writes else types.int64

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            status = cgutils.alloca_once(builder, _LONG)
            written = cgutils.alloca_once(builder, _LONG, size=max(writes, 1))
            builder.store(_LONG(DECLINED), status)
            owner, pointer = (builder.extract_value(values[0], k) for k in range(2))
            needs_python = _call(builder, guard, _INT, owner) if guard else _INT(0)
            has_curve = CURVE in argument_types
            if all(map(_can_pass_to_c, argument_types)) and (takes_curves or not has_curve):
                with builder.if_then(builder.icmp_signed("==", needs_python, _INT(0)), likely=True):
                    arguments = [
                        _c_argument(context, builder, kind, value, is_read)
                        for kind, value in zip(argument_types, cgutils.unpack_tuple(builder, values[1]), strict=True)
                    ]
                    if has_curve:
                        for k in (2, 3):  # These are the insertion's delays `before` and `after`.
                            arguments[k] = _as_curve(builder, argument_types[k], arguments[k])
                    if writes:
                        arguments += [cgutils.gep(builder, written, k) for k in range(pointers)]
                    c_name = f"{name}_curved" if has_curve else name
                    c_result = _call(builder, c_name, _LONG if name in _WIDE_RESULTS else _INT, pointer, *arguments)
                    builder.store(builder.sext(c_result, _LONG), status)
            numbers = [builder.load(status), *(builder.load(cgutils.gep(builder, written, k)) for k in range(writes))]
            return context.make_tuple(builder, result, numbers) if writes else numbers[0]

        return result(net, argument_types), generate

    return intrinsic(typed)


# Its attribute `error` holds the exception of this thread's last failed call into Python.
_failure = threading.local()


class _FailedInPythonError(Exception):
    """Stands in compiled code for an exception that a call into Python raised.

    Compiled code catches an exception without clearing it in Python, so none may be set while that code runs. Numba
    creates an instance of this class only if it reaches Python uncaught, and creating it raises the original exception.
    """

    def __init__(self) -> None:
        raise vars(_failure).pop("error")


def _keeping_failure(function: Callable[..., Any], *arguments: Any) -> Any:
    """Calls the function, and saves any exception in `_failure` before passing it on."""
    try:
        return function(*arguments)
    except BaseException as error:
        _failure.error = error
        raise


def in_python(function: Callable[..., Any], result: Any) -> Any:
    """Returns an intrinsic `(network, arguments)` that takes the GIL and calls `function(network, arguments)`.

    The answer is converted to the Numba type `result`, and an exception is passed on. `function` is pickled into the
    compiled code, so it must pickle by name.
    """

    def typed(_: Any, net: Any, argument_types: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            python, owner = context.get_python_api(builder), builder.extract_value(values[0], 0)
            gil = python.gil_ensure()
            context.nrt.incref(builder, argument_types, values[1])
            arguments = python.from_native_value(argument_types, values[1], context.get_env_manager(builder))
            callee = python.unserialize(python.serialize_object(functools.partial(_keeping_failure, function)))
            # The network's methods raise while it is borrowed, so it is given back for the length of the call.
            _call(builder, "give_back", _INT, owner)
            answer = python.call_function_objargs(callee, [owner, arguments])
            python.decref(callee)
            python.decref(arguments)
            with cgutils.if_unlikely(builder, cgutils.is_null(builder, answer)):
                # The function raised. `_keeping_failure` has saved the exception for `_FailedInPythonError`.
                python.err_clear()
                with cgutils.if_unlikely(builder, cgutils.is_null(builder, _call(builder, "borrow", _POINTER, owner))):
                    python.gil_release(gil)
                    context.call_conv.return_exc(builder)
                python.gil_release(gil)
                context.call_conv.return_user_exc(builder, _FailedInPythonError, ())
            borrow_failed = cgutils.is_null(builder, _call(builder, "borrow", _POINTER, owner))
            native_answer = python.to_native_value(result, answer)
            python.decref(answer)
            python.gil_release(gil)
            with cgutils.if_unlikely(builder, builder.or_(borrow_failed, native_answer.is_error)):
                context.call_conv.return_exc(builder)
            return native_answer.value

        return result(net, argument_types), generate

    return intrinsic(typed)
