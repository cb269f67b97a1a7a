"""From what the user passed to a constructed block."""

from __future__ import annotations

import os
from typing import Any

from pyomo.core.kernel.block import IBlock

from iisframe.plugin import ModelError, UsageError
from iisframe_pyomo_models.layer import is_model


def instantiate(model: Any, data: Any = None) -> Any:
    """The model itself, or the instance of an AbstractModel for a file, dict or DataPortal."""
    if not is_model(model):
        raise ModelError(f"expected a Pyomo model or block, not a {type(model).__name__}")
    if isinstance(model, IBlock) or model.parent_component().is_constructed():
        if data is not None:
            raise UsageError("data is for an AbstractModel, and this model is already constructed")
        return model
    if not hasattr(model, "create_instance"):
        raise ModelError(f"the block {model.name} is not constructed: pass a model instance")
    if data is None:
        raise ModelError(
            "this AbstractModel is not constructed: give its data (data=, or --data on the "
            "command line), or pass model.create_instance(...)"
        )
    return _create(model, os.fspath(data) if isinstance(data, os.PathLike) else data)


def _create(model: Any, data: Any) -> Any:
    import pyomo.environ  # noqa: F401  (registers the readers of data files)

    if isinstance(data, str) and not os.path.isfile(data):
        raise ModelError(f"cannot read the data file {data}: no such file")
    try:
        return model.create_instance(data)
    except Exception as error:  # the user's rules run here, and may raise anything
        source = data if isinstance(data, str) else "its data"
        raise ModelError(
            f"cannot construct the model from {source}: {type(error).__name__}: {error}"
        ) from error
