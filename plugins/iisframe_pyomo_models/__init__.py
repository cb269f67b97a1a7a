"""Pyomo models, read in place. Reading never writes to the model, even for a moment."""

from iisframe_pyomo_models.instance import instantiate, is_model
from iisframe_pyomo_models.reader import read_model

__all__ = ["instantiate", "is_model", "read_model"]
