"""Walking Pyomo expressions without recursion, and evaluating their constant parts."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real
from typing import Any, TypeVar

from pyomo.common.numeric_types import native_types
from pyomo.core.expr.numeric_expr import SumExpression
from pyomo.core.kernel.expression import expression

from iisframe.plugin import IISFrameError, ModelError

T = TypeVar("T")

ROUNDING = 2 * sys.float_info.epsilon
LARGEST_NOISE = 1e-9  # far below any solver's tolerance, so discarding it changes no verdict

#: While set, it gives the number that this thread reads for a leaf, or None for the leaf's own.
TRIAL: ContextVar[Callable[[Any], float | None] | None] = ContextVar("trial", default=None)


class UnreadableError(Exception):
    """Part of a component cannot be analysed; the caller knows which component."""


class UnsupportedError(UnreadableError):
    """A sound expression that has an operation which no oracle knows."""


def refusal(component: Any, error: Exception) -> IISFrameError:
    if isinstance(error, IISFrameError):
        return error
    cause = " ".join(str(error).split()) or type(error).__name__
    return ModelError(f"cannot analyse {component.name}: {cause}")


@contextmanager
def reading(component: Any) -> Iterator[None]:
    """Name the component in whatever goes wrong; evaluating it can run the user's own code."""
    try:
        yield
    except (IISFrameError, MemoryError):
        raise
    except Exception as error:
        raise refusal(component, error) from error


@contextmanager
def trying(numbers: Callable[[Any], float | None]) -> Iterator[None]:
    """Read other numbers for some leaves, without writing to them."""
    token = TRIAL.set(numbers)
    try:
        yield
    finally:
        TRIAL.reset(token)


def is_number(value: Any) -> bool:
    """Whether it is a real number of Python's or NumPy's, and not a truth value."""
    return value.__class__ in (float, int) or (
        isinstance(value, Real) and not isinstance(value, bool)
    )


def noise(size: float) -> float:
    """How much rounding can be left over from adding terms whose magnitudes total `size`."""
    return min(ROUNDING * size, LARGEST_NOISE)


def total(terms: Sequence[float]) -> float:
    """A sum in which terms that cancel on paper, like 0.1 + 0.2 - 0.3, give exactly zero."""
    if len(terms) == 1:
        return terms[0]
    size = sum(map(abs, terms))
    if not size < math.inf:
        return sum(terms)
    result = math.fsum(terms)
    return 0.0 if abs(result) <= noise(size) else result


def is_leaf(node: Any) -> bool:
    return node.__class__ in native_types or not node.is_expression_type()


def is_variable(node: Any) -> bool:
    return node.__class__ not in native_types and bool(node.is_variable_type())


def leaves(roots: Iterable[Any]) -> Iterator[Any]:
    """The distinct variables, parameters and other objects at the tips, left to right."""
    seen: set[int] = set()
    held = list(roots)  # keeps temporary roots alive, so that no id is reused
    stack = held[::-1]
    while stack:
        node = stack.pop()
        if node.__class__ in native_types or id(node) in seen:
            continue
        seen.add(id(node))
        if node.is_expression_type():
            stack.extend(reversed(node.args))
        else:
            yield node


def bottom_up(
    root: Any,
    operands: Callable[[Any], Sequence[Any]],
    combine: Callable[[Any, list[T]], T],
    known: dict[int, T],
) -> T:
    """Combine each node with the results of its operands. A shared node is visited once."""
    stack: list[tuple[Any, Sequence[Any] | None]] = [(root, None)]
    while stack:
        node, below = stack.pop()
        if below is not None:
            known[id(node)] = combine(node, [known[id(operand)] for operand in below])
        elif id(node) not in known:
            below = operands(node)
            stack.append((node, below))
            stack.extend((operand, None) for operand in reversed(below))
    return known[id(root)]


def substituted(
    root: Any, replace: Callable[[Any], Any], known: dict[int, Any], *, named: bool
) -> Any:
    """Return a copy with each leaf replaced. Named expressions are entered, or else replaced."""

    def operands(node: Any) -> Any:
        return () if is_leaf(node) or (node.is_named_expression_type() and not named) else node.args

    def combine(node: Any, args: list[Any]) -> Any:
        if not args:
            return node if node.__class__ in native_types or _is_empty(node) else replace(node)
        if node.is_named_expression_type():
            return expression(args[0])
        return node.create_node_with_local_data(tuple(args))

    return bottom_up(root, operands, combine, known)


def _is_empty(node: Any) -> bool:
    return not is_leaf(node) and not node.nargs()


def leaf_value(leaf: Any) -> Any:
    """The number behind a parameter, a unit or a fixed variable."""
    if leaf.__class__ in native_types:
        if leaf is None:
            raise UnreadableError("it uses an Expression that has no value")
        return leaf
    if (trial := TRIAL.get()) is not None and (tried := trial(leaf)) is not None:
        return tried
    found = leaf(exception=False)
    if found is None:
        state = "is fixed, but to None" if leaf.is_variable_type() else "has no value"
        raise UnreadableError(f"{leaf.name} {state}")
    return found


class Constants:
    """Evaluates the subexpressions in which no variable is free to move."""

    def __init__(self, is_constant: Callable[[Any], bool]) -> None:
        self._is_constant = is_constant
        self._known: dict[int, Any] = {}
        self._roots: list[Any] = []
        self._named: dict[int, tuple[Any, Any]] = {}

    def forget(self) -> None:
        """Release what was remembered about one row. Named expressions serve many, and stay."""
        if self._roots:
            self._known.clear()
            self._roots.clear()

    def of(self, node: Any) -> float | None:
        """The value, NaN where it is not defined, or None if it depends on a variable."""
        if is_leaf(node):
            found = self._combine(node, [])
        else:
            self._roots.append(node)
            found = bottom_up(node, self._operands, self._combine, self._known)
        return None if found is None else float(found)

    def _operands(self, node: Any) -> Sequence[Any]:
        return () if is_leaf(node) or id(node) in self._named else node.args

    def _combine(self, node: Any, values: list[Any]) -> Any:
        if is_leaf(node):
            if node.__class__ in native_types or not node.is_potentially_variable():
                return leaf_value(node)
            return leaf_value(node) if is_variable(node) and self._is_constant(node) else None
        if node.is_named_expression_type():
            if values:
                self._named[id(node)] = (node, values[0])
            return self._named[id(node)][1]
        if any(value is None for value in values):
            return None
        return total(values) if isinstance(node, SumExpression) else apply(node, values)


def apply(node: Any, values: list[Any]) -> Any:
    # NaN rather than an error: this may be the branch of an Expr_if that is not taken.
    try:
        result = node._apply_operation(values)
    except (ArithmeticError, ValueError):
        return math.nan
    return math.nan if isinstance(result, complex) else result
