"""A Python function of arrays, as data of a case."""

import inspect
from collections.abc import Callable, Sequence

import numpy as np

from ._arrays import Reals, numbers
from ._errors import fault

AXES = ("x", "y", "z", "x4", "x5")
# The compiled module takes the variables by their positions here.
VARIABLES = ("t", "u", *AXES)

# Vector instructions may round a value otherwise when it stands elsewhere in an array.
ROUND_OFF = 1e-6


class Function:
    """Calls a user's function with the variables that it names, and checks what it returns."""

    def __init__(self, function: Callable[..., object], key: str) -> None:
        self._function = function
        self._key = key
        self._parameters = _parameters(function, key)
        self._is_checked = False
        self.variables = [VARIABLES.index(name) for name in self._parameters]

    def __call__(self, coordinates: Reals, axes: Sequence[int], time: float, u: Reals, rank: int) -> Reals:
        """A row of components for each point."""
        dimension = len(axes)
        columns = coordinates.reshape(-1, dimension).T
        arrays = {AXES[axis]: column for axis, column in zip(axes, columns, strict=True)} | {"u": u}
        arrays = {name: array for name, array in arrays.items() if name in self._parameters}
        count = columns.shape[1]

        def on(points: Sequence[int] | slice) -> Reals:
            # With as many points as components, a transposed result could not be told from the right one.
            chosen = np.arange(count)[points]
            taken = np.append(chosen, chosen[-1]) if len(chosen) == dimension else chosen
            given = {name: array[taken] for name, array in arrays.items()}
            return self._evaluate({**given, "t": time}, len(taken), (dimension,) * rank)[: len(chosen)]

        values = on(slice(None))
        if not self._is_checked and any(array.min() < array.max() for array in arrays.values()):
            self._require_pointwise(values, [on(slice(count // 2)), on(slice(count // 2, None))])
            self._is_checked = True
        return values

    def _evaluate(self, variables: dict[str, object], count: int, shape: tuple[int, ...]) -> Reals:
        positional = [variables[name] for name, by_name in self._parameters.items() if not by_name]
        named = {name: variables[name] for name, by_name in self._parameters.items() if by_name}
        # The driver refuses a value that is not finite where it needs one, and says where.
        with np.errstate(all="ignore"):
            values = self._components(self._function(*positional, **named), count)
        allowed = [(), shape[:1], shape] if len(shape) == 2 else [shape]
        if values.shape[:-1] not in allowed:
            wanted = " or ".join(str((*one, count)) for one in dict.fromkeys(allowed))
            raise fault(self._key, f"for {count} points the function gave the shape {values.shape}, not {wanted}")
        return np.ascontiguousarray(values.reshape(-1, count).T, np.float64)

    def _components(self, result: object, count: int) -> Reals:
        """An array whose last axis counts the points. A number holds at them all."""
        if isinstance(result, list | tuple):
            if len(result) == count and len(result) > len(AXES):
                raise fault(self._key, "a list stands for components; return the values at the points as an array")
            parts = [self._components(part, count) for part in result]
            if len({part.shape for part in parts}) != 1:
                raise fault(self._key, "the function gave rows that differ in length")
            return np.array(parts)
        array = numbers(result, self._key)
        if array.ndim == 0:
            return np.full(count, array, np.float64)
        if array.shape[-1] != count:
            message = f"for {count} points the function gave the shape {array.shape}"
            raise fault(self._key, f"{message}; its last axis must count the points, and constants go in a list")
        return array.astype(np.float64, copy=False)

    def _require_pointwise(self, whole: Reals, halves: list[Reals]) -> None:
        """Catches `x[0]` for the first coordinate, `x.max()`, and random numbers."""
        size = np.abs(whole[np.isfinite(whole)]).max(initial=0.0)
        parts = np.concatenate(halves)
        if not np.allclose(whole, parts, rtol=0.0, atol=ROUND_OFF * size, equal_nan=True):
            raise fault(
                self._key,
                "the function's value at a point depends on the other points of the call. "
                "Each of x, y and z is an array with one entry for each point",
            )


def _parameters(function: Callable[..., object], key: str) -> dict[str, bool]:
    """The variables that a function takes, and whether each is passed by name."""
    advice = "name its parameters as in a formula, such as `lambda x, y, t: …`"
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        raise fault(key, f"the function does not tell its parameters; {advice}") from None
    taken = {}
    for parameter in parameters:
        if parameter.default is not parameter.empty:
            # As in `lambda x, t=start: …`, the caller may have meant either.
            if parameter.name in VARIABLES:
                raise fault(key, f"the parameter `{parameter.name}` has a default, and is a variable too; rename it")
        elif parameter.name in VARIABLES and parameter.kind is not parameter.VAR_POSITIONAL:
            taken[parameter.name] = parameter.kind is parameter.KEYWORD_ONLY
        elif parameter.kind is not parameter.VAR_KEYWORD:
            raise fault(key, f"the function takes `{parameter.name}`, which is none of x, y, z, t and u; {advice}")
    return taken
