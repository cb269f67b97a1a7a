"""A week on a ward: who works which shift."""

from ortools.sat.python import cp_model


def main():
    nurses = ["Ada", "Bo", "Cy", "Di", "Ed", "Flo", "Gus", "Hal"]
    days = range(7)
    cover = {"early": 2, "late": 2, "night": 1}
    most_shifts = {"Ada": 5, "Bo": 5, "Cy": 4, "Di": 5, "Ed": 4, "Flo": 5, "Gus": 4, "Hal": 5}
    leave = [("Ada", 0), ("Cy", 3), ("Hal", 6)]

    model = cp_model.CpModel()
    works = {}
    for n in nurses:
        for d in days:
            for s in cover:
                works[n, d, s] = model.new_bool_var(f"works_{n}_{d}_{s}")

    for d in days:
        for s in cover:
            model.add(sum(works[n, d, s] for n in nurses) >= cover[s])
    for n in nurses:
        for d in days:
            model.add_at_most_one(works[n, d, s] for s in cover)
        model.add(sum(works[n, d, s] for d in days for s in cover) <= most_shifts[n])
        for d in days[:-1]:
            model.add_implication(works[n, d, "night"], ~works[n, d + 1, "early"])
        on_nights = model.new_bool_var(f"on_nights_{n}")
        nights = sum(works[n, d, "night"] for d in days)
        model.add(nights >= 2).only_enforce_if(on_nights)
        model.add(nights == 0).only_enforce_if(~on_nights)
    for n, d in leave:
        model.add_bool_and([~works[n, d, s] for s in cover])

    solver = cp_model.CpSolver()
    solver.parameters.linearization_level = 2
    solver.parameters.num_workers = 1
    print(solver.status_name(solver.solve(model)))


if __name__ == "__main__":
    main()
