"""A refit: tasks in order, which share one crew."""

from ortools.sat.python import cp_model


def main():
    days = {"strip": 3, "wire": 4, "plumb": 5, "plaster": 4, "tile": 3, "paint": 2, "fit": 4}
    hands = {"strip": 3, "wire": 2, "plumb": 2, "plaster": 3, "tile": 2, "paint": 1, "fit": 4}
    after = {"wire": "strip", "plumb": "strip", "plaster": "wire", "tile": "plumb", "fit": "tile"}
    crew, deadline = 5, 18

    model = cp_model.CpModel()
    start = {task: model.new_int_var(0, deadline, f"start_{task}") for task in days}
    spans = {
        task: model.new_fixed_size_interval_var(start[task], days[task], task) for task in days
    }
    model.add_cumulative(spans.values(), [hands[task] for task in days], crew)
    for task, earlier in after.items():
        model.add(start[task] >= spans[earlier].end_expr())
    for task in days:
        model.add(start[task] + days[task] <= deadline)

    solver = cp_model.CpSolver()
    print(solver.status_name(solver.solve(model)))


if __name__ == "__main__":
    main()
