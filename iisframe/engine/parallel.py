"""Independent work on an Executor, with the Problem sent to each worker once."""

from __future__ import annotations

import os
import pickle
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from iisframe.config import Settings
from iisframe.engine.checker import Checker
from iisframe.engine.evidence import UNDECIDED, Evidence
from iisframe.engine.run import Run, log
from iisframe.engine.search import Search
from iisframe.errors import IISFrameError
from iisframe.oracle import OracleChoice, choose_oracle, installed_plugins, oracle_name
from iisframe.problem import Indices, Mask, Problem

T = TypeVar("T")

_POLL_SECONDS = 0.1
_KEPT_PROBLEMS = 8

_received: dict[str, Problem] = {}  # in a worker, by token
_tokens: WeakKeyDictionary[Problem, str] = WeakKeyDictionary()


@dataclass(frozen=True)
class _Job:
    task: Callable[[Run, Problem, Any], Any]
    argument: Any
    oracle: OracleChoice
    settings: Settings
    token: str
    payload: bytes | None = None


def width(executor: Executor) -> int:
    """How many tasks to keep in flight. Executors have no public way to say."""
    if client := getattr(executor, "_client", None):
        with suppress(Exception):  # a closed client's jobs are done here, as any that are lost
            return max(int(sum(client.nthreads().values())), 2)
    return int(getattr(executor, "_max_workers", None) or os.cpu_count() or 2)


def scatter(
    run: Run, problem: Problem, task: Callable[[Run, Problem, Any], T], arguments: Sequence[Any]
) -> list[T | None]:
    """`task(run, problem, argument)` for each argument; None where it ran out of time.

    A job names the problem by a token, and only a worker that does not know the token is sent
    the problem itself. So this also serves workers that join late or replace a dead one.
    A job that the executor loses is done here instead.
    """
    limit = None if np.isinf(run.remaining) else max(run.remaining, 1e-3)
    jobs = [_job(run, problem, task, argument, limit) for argument in arguments]
    results: list[T | None] = [None] * len(jobs)
    pending = {_submit(run, job): k for k, job in enumerate(jobs)}
    try:
        while pending:
            run.tick()
            for future in wait(pending, _POLL_SECONDS, FIRST_COMPLETED).done:
                k = pending.pop(future)
                reply = _reply(run, problem, jobs[k], future)
                if reply is None:
                    pending[_submit(run, replace(jobs[k], payload=_packed(problem)))] = k
                else:
                    results[k] = reply[0]
                    run.solves, run.iterations = run.solves + reply[1], run.iterations + reply[2]
    finally:
        for future in pending:
            future.cancel()
    return results


class Delegated(Generic[T]):
    """One whole analysis on the executor. Its time limit starts when a worker takes it up."""

    def __init__(
        self, run: Run, problem: Problem, task: Callable[[Run, Problem, Any], T], argument: Any
    ) -> None:
        job = _job(run, problem, task, argument, run.settings.time_limit)
        self._job, self._run, self._problem = replace(job, payload=_packed(problem)), run, problem
        self._future = _submit(run, self._job)

    def result(self) -> T:
        while not wait([self._future], _POLL_SECONDS).done:
            pass  # short waits let Ctrl-C through
        here = Run(self._run.oracle, self._run.settings)
        result: T = _reply(here, self._problem, self._job, self._future)[0]
        return result

    def cancel(self) -> None:
        self._future.cancel()


def _job(
    run: Run, problem: Problem, task: Callable[..., Any], argument: Any, limit: float | None
) -> _Job:
    chosen = None if run.automatic else oracle_name(run.oracle)
    settings = replace(run.settings, oracle=chosen, method="auto", time_limit=limit)
    # A variant such as pyomo:cbc is a class made at run time, which only its name can carry.
    name = run.oracle.name
    is_variant = ":" in name and name.partition(":")[0] in installed_plugins().oracles
    token = _tokens.setdefault(problem, uuid.uuid4().hex)
    return _Job(task, argument, name if is_variant else run.oracle, settings, token)


def _packed(problem: Problem) -> bytes:
    return pickle.dumps(problem.replace(labels=None))


def _submit(run: Run, job: _Job) -> Future[Any]:
    assert run.executor is not None
    try:
        return run.executor.submit(_perform, job)
    except Exception as error:
        failed: Future[Any] = Future()
        failed.set_exception(error)
        return failed


def _reply(run: Run, problem: Problem, job: _Job, future: Future[Any]) -> Any:
    try:
        return future.result()
    except IISFrameError:
        raise
    except Exception as error:
        log.warning("a parallel job failed (%r) and is done here instead", error)
        return job.task(run, problem, job.argument), 0, 0


def _perform(job: _Job) -> tuple[Any, int, int] | None:
    problem = _received.get(job.token)
    if problem is None:
        if job.payload is None:
            return None
        problem = _received[job.token] = pickle.loads(job.payload)
        for old in list(_received)[:-_KEPT_PROBLEMS]:
            _received.pop(old, None)
    run, result = Run(choose_oracle(job.oracle, problem.needs), job.settings), None
    with run.until_stopped():
        result = job.task(run, problem, job.argument)
    return result, run.solves, run.iterations


def _check(run: Run, problem: Problem, active: Mask) -> Evidence:
    return Checker(run, problem).check(active, run.settings.solve_time_limit)


def try_each_without(search: Search, units: Indices) -> list[Evidence]:
    """Test the first few units at once, each on its own.

    A unit that is needed stays needed however the set shrinks, so every such answer counts.
    Of those that could go, only the first can: the others may have relied on it.
    """
    assert search.run.executor is not None
    members = [search.members_of([unit]) for unit in units[: width(search.run.executor)].tolist()]
    rests = [search.active & ~mask for mask in members]
    answers = [a or UNDECIDED for a in scatter(search.run, search.problem, _check, rests)]
    search.run.tick()
    for mask, answer in zip(members, answers, strict=True):
        if not answer.infeasible:
            search.keep(mask, answer)
    for rest, answer in zip(rests, answers, strict=True):
        if answer.infeasible:
            search.narrow(rest, answer)
            break
    return answers
