"""What a live component says about itself: family, index, documentation and source line."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pyomo.core
from pyomo.core import BuildAction, Constraint
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.variable import IVariable

from iisframe.plugin import Details, Key, Kind, Part, Side, Span
from iisframe_pyomo_models.algebra import relation
from iisframe_pyomo_models.assembly import Columns
from iisframe_pyomo_models.domains import read_domain
from iisframe_pyomo_models.linear import Splitter
from iisframe_pyomo_models.names.parameters import limit_parameter, parameters_in
from iisframe_pyomo_models.names.wording import algebra_text, domain_name, special_text
from iisframe_pyomo_models.trees import leaf_value
from iisframe_pyomo_models.variables import declared_bounds

_PYOMO = os.path.dirname(os.path.dirname(pyomo.core.__file__)) + os.sep


def details_of(
    component: Any, part: Part, kind: Kind, side: Side | None, expressions: list[Any]
) -> Details:
    key = declared_key(component)
    details = Details(
        family=key.family or None,
        index=key.index,
        doc=None if isinstance(component, ICategorizedObject) else component.parent_component().doc,
        location=_location(component, kind),
        parameters=parameters_in(expressions),
    )
    if part == "row":
        return _of_row(component, side, details)
    if part == "special":
        domain = domain_name(component.domain) if kind == "domain" else None
        return replace(details, text=special_text(component, kind), domain=domain)
    if kind == "bound" and isinstance(component, VarData | IVariable):
        return _of_bound(component, side, details)
    if kind == "integrality" and isinstance(component, VarData):
        return replace(details, domain=domain_name(component.domain))
    return details


def declared_key(component: Any) -> Key:
    """Return ("unit.ramp", (3, 17)) for `unit[3].ramp[17]`."""
    steps = list(_path(component))[::-1]
    family = ".".join(name for name, _ in steps if name)
    return Key(family, tuple(key for _, index in steps for key in index))


def family_of(component: Any) -> str:
    return declared_key(component).family


def _path(component: Any) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """The name and index at each level, from the component up to the model."""
    if isinstance(component, ICategorizedObject):
        while (parent := component.parent) is not None:
            key = component.storage_key
            yield (str(key), ()) if isinstance(parent, IBlock) else ("", _as_tuple(key))
            component = parent
        return
    while (parent := component.parent_block()) is not None:
        container = component.parent_component()
        yield container.local_name, () if container is component else _as_tuple(component.index())
        component = parent


def _as_tuple(key: Any) -> tuple[Any, ...]:
    return key if isinstance(key, tuple) else (key,)


def _of_row(constraint: Any, side: Side | None, details: Details) -> Details:
    lower, terms, upper = relation(constraint)
    if side != "upper" and lower is not None:
        details = replace(details, lower_parameter=limit_parameter(lower, terms))
    if side != "lower" and upper is not None:
        details = replace(details, upper_parameter=limit_parameter(upper, terms))
    # Also where only its fixed variables make it linear: the numbers alone would hide them.
    if Splitter(Columns([], []), lambda variable: False).split(terms).rest:
        details = replace(details, text=algebra_text(constraint.expr))
    return details


def _of_bound(variable: Any, side: Side | None, details: Details) -> Details:
    written = declared_bounds(variable)[side == "upper"]
    if isinstance(variable, VarData):
        domain, sign = read_domain(variable.domain), 1 if side == "upper" else -1
        implied = sign * (domain.upper if side == "upper" else domain.lower)
        if implied < math.inf and (written is None or implied <= sign * leaf_value(written)):
            return replace(details, domain=domain_name(variable.domain))
    details = replace(details, parameters=parameters_in([written]))
    parameter = limit_parameter(written)
    if side == "upper":
        return replace(details, upper_parameter=parameter)
    return replace(details, lower_parameter=parameter)


def has_declared_bound(variable: Any, side: Side | None) -> bool:
    """Return whether a bound is still the constant that its Var was declared with."""
    if not isinstance(variable, VarData):
        return False
    bounds = getattr(variable.parent_component(), "_rule_bounds", None)
    if bounds is None or not bounds.constant():
        return False
    declared, now = bounds(None, None)[side == "upper"], declared_bounds(variable)[side == "upper"]
    return declared is now or (type(declared) in (int, float) and declared == leaf_value(now))


def _location(component: Any, kind: Kind) -> str | None:
    """Where the rule is written or, for want of one, the rule of a block around it."""
    attribute = "_rule_bounds" if kind == "bound" else "_rule"
    while not isinstance(component, ICategorizedObject | None):
        container = component.parent_component()
        if rule := rule_of(container, attribute):
            file, line = rule.__code__.co_filename, rule.__code__.co_firstlineno
            return Span(file, line, 0, line, 0).named(_short_path(file))
        component, attribute = component.parent_block(), "_rule"
    return None


def rule_of(container: Any, attribute: str = "_rule") -> Any:
    """Return the user's function behind a component's rule, if there is one."""
    functions = _functions(container, attribute)
    return next((each for each in functions if not _is_library(each.__code__.co_filename)), None)


def has_library_rule(element: Any) -> bool:
    """Return whether an installed framework wrote the rule that made an element."""
    if isinstance(element, ICategorizedObject | None):
        return False
    functions = _functions(element.parent_component(), "_rule")
    files = [each.__code__.co_filename for each in functions]
    files = [file for file in files if not file.startswith((_PYOMO, "<"))]
    if not files and isinstance(element, ConstraintData):  # an action may have added it
        actions = element.parent_block().component_objects(BuildAction, descend_into=False)
        files = [x.__code__.co_filename for action in actions for x in _functions(action, "_rule")]
    return bool(files) and all(map(_is_library, files))


def _functions(container: Any, attribute: str) -> Iterator[Any]:
    """Yield the functions inside Pyomo's wrappers, all of which are private and may change."""
    rule: Any = getattr(container, attribute, None) or getattr(container, "_init_rule", None)
    if attribute == "_rule" and isinstance(container, Constraint):
        rule = rule or container.rule  # as Pyomo 6.9.1 calls it
    for _ in range(8):
        if hasattr(rule, "__code__"):
            yield rule
        wrapped = ("_fcn", "_initializer", "__wrapped__", "func")
        rule = next((getattr(rule, name) for name in wrapped if hasattr(rule, name)), None)


def in_library_block(component: Any) -> bool:
    """Whether it sits in a block of a library's own class, such as a property package.

    Users add components to the model and to a flowsheet just below it, so those do not count.
    """
    block = component.parent_block()
    parent = None if block is None else block.parent_block()
    if parent is None or parent.parent_block() is None:
        return False
    modules = (sys.modules.get(kind.__module__) for kind in type(block).__mro__)
    paths = [getattr(module, "__file__", None) or "" for module in modules]
    return any(_is_library(path) and not path.startswith(_PYOMO) for path in paths)


def in_property_package(component: Any) -> bool:
    """Whether it is within an IDAES parameter block, whose constants are fixed variables."""
    while (component := getattr(component, "parent_block", lambda: None)()) is not None:
        if any(kind.__name__ == "PhysicalParameterBlock" for kind in type(component).__mro__):
            return True
    return False


def _is_library(path: str) -> bool:
    installed = {"site-packages", "dist-packages"}.intersection(path.split(os.sep))
    return bool(installed) or path.startswith((_PYOMO, "<string>"))


def _short_path(path: str) -> str:
    try:
        return path.removeprefix(os.getcwd() + os.sep)
    except OSError:  # the working directory has been removed
        return path
