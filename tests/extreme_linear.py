"""Small models with big-M terms and wild row scales, and exact brute force on every claim."""

import itertools
import json
from decimal import Decimal

import numpy as np

import iisframe
from extreme_typed import Sheet, alterations, refuses
from iisframe.results.repair import Change, repaired
from systems import INF, Judge, numbers_of, system

_METHODS = "auto", "deletion", "additive", "quickxplain", "smallest"
_NORMS = "l1", "linf", "count"
_MOST_SUBSETS = 400


def extreme_system(seed):
    """Big M from 1e6 to 1e12, on rows scaled by 1e-9 to 1e9. Rows `box*` keep integers few."""
    rng = np.random.default_rng(seed)
    whole, real = rng.integers(1, 4), rng.integers(1, 3)
    n, scaled, rows = whole + real, rng.random() < 0.6, {}
    for i in range(rng.integers(3, 7)):
        body = [Decimal(int(a)) for a in rng.integers(-5, 6, n) * (rng.random(n) < 0.55)]
        limit = Decimal(int(rng.integers(-12, 13))) / 2
        if rng.random() < 0.55:
            big = int(rng.choice([-3, -1, -1, 1, 1, 2])) * Decimal(10) ** int(rng.integers(6, 13))
            switch, other = rng.integers(whole), rng.integers(1, n)
            body[switch], other = big, (switch + other) % n
            body[other] = body[other] or Decimal(1)
            limit += big * int(rng.integers(2))
        if not any(body):  # with no term to give it units, a limit of 1e-9 is only rounding
            body[i % n] = Decimal(1)
        scale = Decimal(10) ** int(rng.integers(-9, 10) * (scaled and rng.random() < 0.6))
        kind, side = rng.choice(3, p=[0.45, 0.45, 0.1]), float(limit * scale)
        sides = (-INF if kind == 0 else side), (INF if kind == 1 else side)
        rows[f"r{i}"] = sides[0], [float(a * scale) for a in body], sides[1]
    for j in range(whole):
        rows[f"box{j}"] = 0 if rng.random() < 0.8 else -1, np.eye(n)[j], 1 + (rng.random() < 0.2)
    continuous = np.arange(n) >= whole
    lower = np.where(continuous & (rng.random(n) < 0.6), rng.integers(-2, 2, n), -INF)
    upper = np.where(continuous & (rng.random(n) < 0.5), rng.integers(2, 9, n), INF)
    return system(rows, lower, upper, integer=~continuous)


class QuickJudge(Judge):
    """Tries each whole point, and eliminates the other variables in the cheapest order."""

    def _feasible(self, members):
        first, members = self.problem.slots.integer.start, members | self.hard
        whole = sorted(k - first for k in members if k >= first)
        rows = [row for k in members if k < first for row in self._inequalities(k)]
        real = set(range(self.problem.n_columns)) - set(whole)
        while real:
            j = min(real, key=lambda j: sum(r[j] > 0 for r in rows) * sum(r[j] < 0 for r in rows))
            real.remove(j)
            rows = _tightest(_without(rows, j))
        return any(
            all(sum(row[j] * v for j, v in zip(whole, x, strict=True)) <= row[-1] for row in rows)
            for x in itertools.product(range(-1, 3), repeat=len(whole))
        )


def _without(rows, j):
    yield from (row for row in rows if row[j] == 0)
    for p, q in itertools.product([r for r in rows if r[j] > 0], [r for r in rows if r[j] < 0]):
        yield tuple(a / p[j] - b / q[j] for a, b in zip(p, q, strict=True))


def _tightest(rows):
    limits = {}
    for *body, limit in rows:
        size = max(map(abs, body)) or 1
        body = tuple(a / size for a in body)
        limits[body] = min(limit / size, limits.get(body, INF))
    return [(*body, limit) for body, limit in limits.items()]


class Audit:
    """Makes every call on one model. A claim is true, false, or None where the call gave none."""

    def __init__(self, seed, oracle):
        self.seed, self.problem = seed, extreme_system(seed)
        self.judge = QuickJudge.with_boxes(self.problem)
        hard = ["box*"]
        if seed % 2:
            hard.append("@integrality")
            whole = (k for k in self.judge.everything if k >= self.problem.slots.integer.start)
            self.judge = QuickJudge(self.problem, self.judge.hard | set(whole))
        self.options = {"oracle": oracle, "hard": hard, "time_limit": 5}
        self.feasible = self.judge.feasible(self.judge.everything)

    def claims(self):
        """Yield the name and the truth of each claim."""
        calls = self.iis, self.conflicts, self.cover, self.repair, self.point, self.why_not
        slower = (self.diagnosis, self.edits, self.involved) if self.seed % 7 < 2 else ()
        for call in calls + slower:
            for name, truth in call():
                yield f"{call.__name__}: {name}", truth

    def iis(self):
        method = _METHODS[self.seed // 2 % len(_METHODS)]
        result = iisframe.find_iis(self.problem, method=method, suspects=True, **self.options)
        yield self._status(result)
        yield from self._conflict(result)
        if result.status != "unknown":
            holds = iisframe.verify(self.problem, result, oracle=self.options["oracle"]).holds
            yield "verified", holds

    def conflicts(self):
        if not self.feasible:
            for conflict in iisframe.find_conflicts(self.problem, limit=3, **self.options):
                yield from self._conflict(conflict)

    def cover(self):
        cover = iisframe.find_cover(self.problem, **self.options)
        yield self._status(cover)
        if self.feasible:
            return
        judge, rest = self.judge, self.judge.everything - numbers_of(cover.members)
        yield "leaves a feasible rest", None if cover.cost is None else judge.feasible(rest)
        if cover.optimal and cover.cost:
            soft = sorted(judge.everything - judge.hard)
            fewer = itertools.combinations(soft, len(cover.members) - 1)
            rests = (judge.everything - set(c) for c in itertools.islice(fewer, _MOST_SUBSETS))
            yield "least", not any(map(judge.feasible, rests))

    def repair(self):
        norm = _NORMS[self.seed // 2 % len(_NORMS)]
        repair = iisframe.find_repair(self.problem, norm=norm, **self.options)
        yield self._status(repair)
        if not self.feasible:
            yield "works", None if repair.cost is None else self._works(repair)

    def diagnosis(self):
        report = iisframe.diagnose(self.problem, **self.options)
        yield self._status(report)
        for conflict in report.conflicts:
            yield from self._conflict(conflict)
        for fix in report.fixes:
            if fix.members and fix.variable is None and not fix.factor:
                yield (
                    "fix",
                    self._allow([Change(member, fix.old, fix.new) for member in fix.members]),
                )

    def edits(self):
        if self.feasible:
            return
        sheet, oracle = Sheet(self.problem), self.options["oracle"]
        report = iisframe.diagnose(sheet.model(), **self.options)
        for edit in report.edits:
            for problem in sheet.typed(edit):
                yield f"typed {edit.text}", self._is_feasible(problem)
        saved = json.loads(json.dumps(report.to_dict()))
        check = iisframe.verify(sheet.model(), saved, oracle=oracle, time_limit=5)
        yield f"verified, {check.reason}", check.holds
        judge, m = self.judge, self.problem.n_rows
        rests = {row: judge.everything - {i, m + i} for i, row in enumerate(sheet.rows)}
        innocent = [row for row in rests if row[0] == "r" and not judge.feasible(rests[row])]
        for name, false in alterations(saved, innocent) if check.holds else ():
            yield f"altered {name} is refused", refuses(sheet.model(), false, oracle)

    def involved(self):
        found = iisframe.find_involved(self.problem, **self.options)
        yield self._status(found)
        if found.status == "infeasible":
            yield "holds a conflict", not self.judge.feasible(numbers_of(found.members))

    def why_not(self):
        if self.feasible:
            answer = iisframe.why_not(self.problem, "x0 >= 1", **self.options)
            lower = self.problem.row_lower.copy()
            lower[-self.problem.integer.sum()] = 1  # of box0
            wished = QuickJudge(self.problem.replace(row_lower=lower), self.judge.hard)
            yield self._status(answer, wished.feasible(wished.everything))

    def point(self):
        yield self._status(iisframe.find_point(self.problem, **self.options))

    def _status(self, result, feasible=None):
        right = (result.status == "feasible") == (self.feasible if feasible is None else feasible)
        return "status", None if result.status == "unknown" else right

    def _conflict(self, iis):
        if iis.status != "infeasible":
            return
        judge, listed = self.judge, numbers_of(iis.members)
        yield "infeasible", not judge.feasible(listed)
        needed = all(judge.feasible(listed - set(member.numbers)) for member in iis.members)
        yield "irreducible", needed if iis.irreducible else None
        if suspects := [member for member in iis.members if member.sufficient is not None]:
            rests = map(self._without_both_sides, suspects)
            yield "suspects", [m.sufficient for m in suspects] == list(map(judge.feasible, rests))

    def _without_both_sides(self, member):
        gone = self.problem.both_sides(np.isin(np.arange(self.problem.size), member.numbers))
        return self.judge.everything - set(np.flatnonzero(gone).tolist())

    def _works(self, repair):
        doubted = any("could not be confirmed" in note for note in repair.notes)
        return None if doubted else self._allow(repair.changes)

    def _allow(self, changes):
        return self._is_feasible(repaired(self.problem, changes))

    def _is_feasible(self, after):
        """A moved equality stands for any number that rounds to it: no float may hit a third."""
        moved = (after.row_lower == after.row_upper) & (after.row_lower != self.problem.row_lower)
        ulps = np.where(moved, 2 * np.spacing(np.abs(after.row_lower)), 0.0)
        after = after.replace(row_lower=after.row_lower - ulps, row_upper=after.row_upper + ulps)
        judge = QuickJudge(after, self.judge.hard)
        return judge.feasible(judge.everything)
