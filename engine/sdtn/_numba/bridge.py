"""The type of a network in compiled code, and its two ways back: to the C functions, and to its own methods."""

import functools
import threading
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, errors
from numba.extending import NativeValue, box, intrinsic, models, register_model, typeof_impl, unbox

from sdtn._network import _ADDRESSES, _NUMBA_TYPES, Network

DECLINED = -100  # in place of a result, where only the method can tell what a call means
_POINTER, _INT, _LONG = ir.IntType(8).as_pointer(), ir.IntType(32), ir.IntType(64)
_WIDE_RESULTS = ("add_constraint", "add_penalty", "earliest", "latest", "depth", "arrival", "departure")

for _name, _address in _ADDRESSES.items():
    binding.add_symbol(f"sdtn_{_name}", _address)  # by name, so that compiled functions can be cached


class NetworkType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("sdtn.Network")


NETWORK = NetworkType()
_NUMBA_TYPES.append(NETWORK)
typeof_impl.register(Network)(lambda value, context: NETWORK)


@register_model(NetworkType)
class _Model(models.StructModel):  # type: ignore[misc]
    """Borrowed for the length of the call that it is an argument of, so nothing may store it."""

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
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"sdtn_{name}"), arguments)


@unbox(NetworkType)
def _borrow(kind: NetworkType, owner: Any, context: Any) -> Any:
    builder, value = context.builder, cgutils.create_struct_proxy(kind)(context.context, context.builder)
    value.owner, value.net = owner, _call(builder, "borrow", _POINTER, owner)
    failed = cgutils.is_null(builder, value.net)
    return NativeValue(value._getvalue(), failed, lambda: _call(builder, "give_back", _INT, owner))


@box(NetworkType)
def _owner(kind: NetworkType, value: Any, context: Any) -> Any:
    owner = context.builder.extract_value(value, 0)
    context.pyapi.incref(owner)
    return owner


class CurveType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("sdtn.Curve")


CURVE = CurveType()


@register_model(CurveType)
class _CurveModel(models.StructModel):  # type: ignore[misc]
    """It holds a reference, so lists may store it."""

    def __init__(self, manager: Any, kind: CurveType) -> None:
        members = [("owner", types.voidptr), ("curve", types.voidptr), ("meminfo", types.MemInfoPointer(types.voidptr))]
        super().__init__(manager, kind, members)


@unbox(CurveType)
def _hold(kind: CurveType, owner: Any, context: Any) -> Any:
    value = cgutils.create_struct_proxy(kind)(context.context, context.builder)
    value.owner, value.curve = owner, _call(context.builder, "borrow_curve", _POINTER, owner)
    value.meminfo = context.pyapi.nrt_meminfo_new_from_pyobject(value.curve, owner)
    return NativeValue(value._getvalue())


@box(CurveType)
def _let_go(kind: CurveType, value: Any, context: Any) -> Any:
    owner = _owner(kind, value, context)
    context.context.nrt.decref(context.builder, kind, value)
    return owner


def along_curve(name: str) -> Any:
    """The C function that takes a curve and a time."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, name, _LONG, builder.extract_value(values[0], 1), values[1])

    return intrinsic(lambda _, curve, time: (types.int64(curve, types.int64), generate))


def _as_curve(builder: Any, kind: Any, value: Any) -> Any:
    """A pointer to an sdtn_curve, for a curve or a fixed delay of 64 bits."""
    if kind == CURVE:
        return builder.extract_value(value, 1)
    fields = cgutils.pack_array(builder, [_LONG(0), _LONG(0), _LONG(0), _LONG(-1), value, _LONG(0)])
    return builder.bitcast(cgutils.alloca_once_value(builder, fields), _POINTER)


def _is_plain(kind: Any) -> bool:
    return isinstance(kind, types.Array | types.Integer | types.Boolean | CurveType) and kind != types.uint64


def c_function(name: str, *, writes: int = 0, is_edit: bool = False, is_read: bool = False) -> Any:
    """Takes a network and a tuple of integers, flags and arrays.

    If it `writes` numbers, they follow its result in a tuple. A read takes a point as 32 bits. An insertion with a
    curve goes to the function of that name with `_curved`.
    """

    def typed(_: Any, net: Any, given: Any) -> Any:
        result = types.UniTuple(types.int64, 1 + writes) if writes else types.int64

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            status = cgutils.alloca_once(builder, _LONG)
            written = cgutils.alloca_once(builder, _LONG, size=max(writes, 1))
            builder.store(_LONG(DECLINED), status)
            owner, pointer = (builder.extract_value(values[0], k) for k in range(2))
            is_barred = _call(builder, "needs_python", _INT, owner) if is_edit else _INT(0)
            if all(map(_is_plain, given)) and not (is_edit and CURVE in given):  # only Python can keep a curve alive
                with builder.if_then(builder.icmp_signed("==", is_barred, _INT(0)), likely=True):
                    arguments = [
                        context.make_array(kind)(context, builder, value).data
                        if isinstance(kind, types.Array)
                        else value
                        if kind == CURVE
                        else context.cast(
                            builder, value, kind, types.int32 if is_read or kind == types.boolean else types.int64
                        )
                        for kind, value in zip(given, cgutils.unpack_tuple(builder, values[1]), strict=True)
                    ]
                    for k in (2, 3) if CURVE in given else ():
                        arguments[k] = _as_curve(builder, given[k], arguments[k])
                    found = _call(
                        builder,
                        name + "_curved" * (CURVE in given),
                        _LONG if name in _WIDE_RESULTS else _INT,
                        pointer,
                        *arguments,
                        *[written] * bool(writes),
                    )
                    builder.store(builder.sext(found, _LONG), status)
            numbers = [builder.load(status), *(builder.load(cgutils.gep(builder, written, k)) for k in range(writes))]
            return context.make_tuple(builder, result, numbers) if writes else numbers[0]

        return result(net, given), generate

    return intrinsic(typed)


_failure = threading.local()


class _FailedInPythonError(Exception):
    """Compiled code catches an exception without clearing it in Python, so none may be set while that code runs. This
    one is made only if it reaches Python uncaught, and making it raises the true one.
    """

    def __init__(self) -> None:
        raise vars(_failure).pop("error")


def _keeping_failure(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except BaseException as error:
        _failure.error = error
        raise


def in_python(function: Callable[..., Any], result: Any) -> Any:
    """Calls `function(network, arguments)` with the GIL, and passes on what it raises. It must pickle by name."""

    def typed(_: Any, net: Any, given: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            python, owner = context.get_python_api(builder), builder.extract_value(values[0], 0)
            gil = python.gil_ensure()
            context.nrt.incref(builder, given, values[1])
            arguments = python.from_native_value(given, values[1], context.get_env_manager(builder))
            callee = python.unserialize(python.serialize_object(functools.partial(_keeping_failure, function)))
            _call(builder, "give_back", _INT, owner)
            answer = python.call_function_objargs(callee, [owner, arguments])
            python.decref(callee)
            python.decref(arguments)
            with cgutils.if_unlikely(builder, cgutils.is_null(builder, answer)):
                python.err_clear()
                with cgutils.if_unlikely(builder, cgutils.is_null(builder, _call(builder, "borrow", _POINTER, owner))):
                    python.gil_release(gil)
                    context.call_conv.return_exc(builder)
                python.gil_release(gil)
                context.call_conv.return_user_exc(builder, _FailedInPythonError, ())
            is_lost = cgutils.is_null(builder, _call(builder, "borrow", _POINTER, owner))
            found = python.to_native_value(result, answer)
            python.decref(answer)
            python.gil_release(gil)
            with cgutils.if_unlikely(builder, builder.or_(is_lost, found.is_error)):
                context.call_conv.return_exc(builder)
            return found.value

        return result(net, given), generate

    return intrinsic(typed)
