"""Filters: functions that narrow a `Search`. A list of them is a `method` for `find_iis`.

Give one its keywords with `functools.partial`. What a pipeline leaves open is settled afterwards,
so any list ends in an IIS.
"""

from iisframe.engine import Search
from iisframe.filters.additive import additive, additive_deletion
from iisframe.filters.deletion import deletion
from iisframe.filters.elastic import elastic
from iisframe.filters.grouping import grouping
from iisframe.filters.neighbourhood import neighbourhood
from iisframe.filters.polyhedron import polyhedron
from iisframe.filters.quickxplain import quickxplain
from iisframe.filters.sensitivity import reciprocal, sensitivity

__all__ = [
    "Search",
    "additive",
    "additive_deletion",
    "deletion",
    "elastic",
    "grouping",
    "neighbourhood",
    "polyhedron",
    "quickxplain",
    "reciprocal",
    "sensitivity",
]
