"""Pyomo models, read in place. Reading never writes to the model, even for a moment."""

from iisframe.readers.pyomo.instance import instantiate, is_model
from iisframe.readers.pyomo.reader import read_model

__all__ = ["instantiate", "is_model", "read_model"]
