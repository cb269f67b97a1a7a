"""The help on the arguments that calls share, written once."""

import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

_HELP = {
    "source": """\
source: A model object, the path of a model file or of a script that builds one, or a
    Problem from `load`. The model is left unchanged.""",
    "shared": """\
oracle: A solver's name, such as "highs" or "scip", or a FeasibilityOracle class. By default
    it is chosen by what the model needs.
hard: What always holds and is never blamed: components of the model, names with * and ?,
    classes such as "@bounds", or a list of those.
groups: Members to treat as one: a list or a dictionary of such selectors, or "families".
weights: The cost of blaming, dropping or moving members, by selector. The default is 1.
time_limit: The seconds after which the best answer so far is returned.
solve_time_limit: The seconds for one integer or nonlinear test. The default is 30.
tolerance: By how much a constraint may be missed. The default is 1e-7.
options: The solver's own options.
progress: A function that is called with the stage, members, solves and seconds so far.""",
}


def explains_shared(call: F) -> F:
    """Replace the lines `{source}` and `{shared}` of a docstring by their help."""
    call.__doc__ = call.__doc__ and re.sub(
        r"(?m)^( *)\{(source|shared)\}$",
        lambda line: textwrap.indent(_HELP[line[2]], line[1]),
        call.__doc__,
    )
    return call
