"""Nonlinear models with one mistake each: `diagnose` beside Pyomo's own explainer.

Both use POUNCE. Each call runs in a process of its own, and building the model is not timed.
"""

import argparse
import io
import logging
import multiprocessing
import os
import signal
import time
from contextlib import suppress
from functools import partial

import iisframe
import plant_models
from common import print_header, print_row

SCREEN = 24  # lines


def ours(model, planted, seconds):
    report = iisframe.diagnose(model, time_limit=seconds)
    names = [fix.name for fix in report.fixes]
    screen = "\n".join(report.to_text().splitlines()[:SCREEN])
    if planted in names and planted in screen:
        return f"fix {names.index(planted) + 1} of {len(names)}"
    return "named" if planted in screen else f"missed ({report.status})"


def pyomos(model, planted, seconds):
    import pyomo.environ as pyo
    import pyomo_pounce  # noqa: F401 (registers the solver)
    from pyomo.contrib.iis import compute_infeasibility_explanation

    logger, text = logging.getLogger("explainer"), io.StringIO()
    logger.addHandler(logging.StreamHandler(text))
    logger.setLevel(logging.INFO)
    compute_infeasibility_explanation(model, pyo.SolverFactory("pounce"), logger=logger)
    return f"{len(text.getvalue().splitlines())} lines"


def twin(model, planted, seconds):
    return iisframe.find_iis(model, time_limit=seconds).status.value


def _child(pipe, tool, build, planted, seconds):
    os.setpgrp()
    quiet = os.open(os.devnull, os.O_WRONLY)
    os.dup2(quiet, 1), os.dup2(quiet, 2)
    model = build(tool is not twin)
    pipe.send("built")
    started = time.perf_counter()
    try:
        answer = tool(model, planted, seconds)
    except Exception as error:
        answer = f"raises {type(error).__name__}"
    pipe.send(f"{answer}, {time.perf_counter() - started:.1f} s")


def measure(tool, build, planted, seconds):
    context = multiprocessing.get_context("spawn")
    near, far = context.Pipe(duplex=False)
    process = context.Process(target=_child, args=(far, tool, build, planted, seconds))
    process.start()
    far.close()
    near.recv()
    answer = near.recv() if near.poll(seconds + 5) else f"none in {seconds:g} s"
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.join()
    return answer


def main():
    cases = {f.__name__: (f, x) for f, x in (plant_models.PLAIN | plant_models.IDAES).items()}
    cases["batch_500"] = partial(plant_models.batch, elements=500), "end_yield"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=cases, default=list(cases))
    parser.add_argument("--time-limit", type=float, default=60)
    given = parser.parse_args()
    print_header("model", "the planted number", "Pyomo's explainer", "the feasible twin")
    for name in given.only:
        cells = (measure(tool, *cases[name], given.time_limit) for tool in (ours, pyomos, twin))
        print_row(name, *cells)


if __name__ == "__main__":
    main()
