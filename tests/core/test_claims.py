"""Results at the edge of what the evidence shows."""

import json

import pytest

import iisframe
from systems import INF, system


@pytest.mark.parametrize("removed", ["need", "cap", "@bounds", "@integrality"])
def test_feasible_without_the_removed_members_is_verified(removed):
    rows = {"need": (1, [2, 1], INF), "cap": (-INF, [2, 0], 1.5)}
    problem = system(rows, [-INF, 0], [INF, 0], integer=[True, False])
    result = iisframe.find_iis(problem, guide={"remove": removed})
    saved = json.loads(json.dumps(result.to_dict()))
    assert result.status == "feasible"
    check = iisframe.verify(problem, saved)
    assert (check.holds, check.reason) == (
        True,
        "the model is feasible without the removed members.",
    )
    assert iisframe.verify(problem, saved | {"removed": []}).holds is False
    unknown = [{"kind": "constraint", "name": "other", "side": "lower"}]
    assert iisframe.verify(problem, saved | {"removed": unknown}).holds is False
