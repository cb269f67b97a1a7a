"""A job shop: each job visits the machines in its own order, and must be done when it is due."""

import collections

from ortools.sat.python import cp_model


def main():
    jobs = [  # each task is (machine, hours)
        [(0, 4), (1, 3), (2, 5), (3, 2), (4, 6)],
        [(1, 5), (0, 2), (3, 6), (4, 3), (2, 4)],
        [(2, 3), (3, 4), (0, 6), (1, 2), (4, 5)],
        [(4, 6), (2, 2), (1, 4), (0, 5), (3, 3)],
        [(3, 5), (4, 4), (2, 3), (1, 6), (0, 2)],
        [(0, 3), (2, 6), (4, 2), (3, 5), (1, 4)],
    ]
    due = [36, 38, 35, 40, 37, 39]
    horizon = sum(hours for job in jobs for _, hours in job)

    model = cp_model.CpModel()
    starts, ends = {}, {}
    on_machine = collections.defaultdict(list)
    for j, job in enumerate(jobs):
        for t, (machine, hours) in enumerate(job):
            starts[j, t] = model.new_int_var(0, horizon, f"start_{j}_{t}")
            ends[j, t] = model.new_int_var(0, horizon, f"end_{j}_{t}")
            task = model.new_interval_var(starts[j, t], hours, ends[j, t], f"task_{j}_{t}")
            on_machine[machine].append(task)

    for machine in on_machine:
        model.add_no_overlap(on_machine[machine])
    for j, job in enumerate(jobs):
        for t in range(len(job) - 1):
            model.add(starts[j, t + 1] >= ends[j, t])
        model.add(ends[j, len(job) - 1] <= due[j])

    makespan = model.new_int_var(0, horizon, "makespan")
    model.add_max_equality(makespan, [ends[j, len(job) - 1] for j, job in enumerate(jobs)])
    model.minimize(makespan)

    solver = cp_model.CpSolver()
    print(solver.status_name(solver.solve(model)))


if __name__ == "__main__":
    main()
