"""The user's solver options, which are SCIP's parameter names for both solvers."""

from __future__ import annotations

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from pyscipopt import SCIP_LPPARAM, Model

from iisframe.plugin import UsageError
from iisframe_scip.native import silenced

_PRICING = dict(zip("lafpsqd", range(7), strict=True))


def set_options(scip: Any, options: Mapping[str, Any]) -> None:
    for key, value in options.items():
        try:
            with silenced():
                scip.setParam(key, value)
        except KeyError:
            close = get_close_matches(key, scip.getParams(), n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise UsageError(f"SCIP has no option {key!r}.{hint}") from None
        except (ValueError, TypeError, OverflowError):
            raise UsageError(f"SCIP does not take the option {key} = {value!r}") from None


def set_lp_options(lp: Any, options: Mapping[str, Any]) -> None:
    """Check every option, and pass on those that mean something to a lone LP."""
    if not options:
        return
    scip = Model()
    set_options(scip, options)
    for key in options:
        value = scip.getParam(key)
        match key:
            case "numerics/feastol":
                lp.setRealParam(SCIP_LPPARAM.FEASTOL, value)
            case "numerics/dualfeastol":
                lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, value)
            case "lp/minmarkowitz":
                lp.setRealParam(SCIP_LPPARAM.MARKOWITZ, value)
            case "lp/scaling":
                lp.setIntParam(SCIP_LPPARAM.SCALING, value)
            case "lp/pricing":
                lp.setIntParam(SCIP_LPPARAM.PRICING, _PRICING[value])
            case "lp/iterlim" if value >= 0:
                lp.setIntParam(SCIP_LPPARAM.LPITLIM, min(value, 2**31 - 1))
