"""Repeats the simulations of Jiang et al. (2007): Table 1 at N = 500, and a column of Table 2."""

import bayestag as bt
from benchmarks.designs import JIANG_F_NEW, JIANG_TRUTH, jiang_design
from benchmarks.running import print_table, replicates, verdict, workers

# The printed averages and standard errors, in hundredths, for each year or age in turn.
PRINTED = {
    "Table 1 (a): reporting known": {
        "F": [(20, 2), (50, 3), (30, 2), (40, 2), (60, 4), (30, 3), (40, 6)],
        "M": [(20, 1)],
        "selectivity": [(61, 6), (70, 5), (90, 6)],
    },
    "Table 1 (b): reporting estimated": {
        "F": [(20, 4), (50, 11), (30, 7), (40, 9), (60, 15), (31, 9), (42, 15)],
        "M": [(20, 8)],
        "reporting": [(32, 9)],
        "selectivity": [(61, 6), (70, 5), (90, 6)],
    },
    "Table 1 (c): 50 planted tags": {
        "F": [(20, 4), (50, 8), (30, 5), (40, 6), (60, 11), (30, 7), (41, 12)],
        "M": [(20, 5)],
        "reporting": [(31, 5)],
        "selectivity": [(61, 6), (71, 5), (91, 6)],
    },
    "Table 2 (a), seven years: incomplete mixing": {
        "F": [(50, 5), (30, 3), (40, 3), (60, 6), (30, 4), (40, 7)],
        "F_new": [(20, 2), (60, 4), (40, 3), (50, 4), (70, 5)],
        "M": [(20, 2)],
        "selectivity": [(61, 6), (71, 5), (90, 6)],
    },
}


def main() -> None:
    n = replicates(__doc__, 500)
    known = bt.InstantaneousRates(jiang_design(), selectivity="age", full_age=4, reporting=0.3)
    free = known.replace(reporting=bt.Beta(1, 1))
    cases = [
        (known, JIANG_TRUTH),
        (free, JIANG_TRUTH),
        (free.replace(evidence=[bt.PlantedTags(planted=50, reported=0)]), JIANG_TRUTH),
        (known.replace(F_new="year"), JIANG_TRUTH | {"F_new": JIANG_F_NEW}),
    ]
    columns: dict[str, dict[str, str]] = {}
    coverages = []
    with workers() as pool:
        for (title, printed), (model, truth) in zip(PRINTED.items(), cases, strict=True):
            study = bt.simulation_study(model, truth, replicates=n, seed=1, executor=pool, cores=1)
            columns[title], own = {}, study.table[study.table["parameter"].isin(printed)]
            for name, values in printed.items():
                rows = own[own["parameter"] == name].itertuples()
                for row, (mean, error) in zip(rows, values, strict=True):
                    place = row.age if name == "selectivity" else row.year - 2000
                    label = f"{name}{f' {place}' * (len(values) > 1)} = {row.truth:.1f}"
                    scatter = (row.rmse**2 - row.bias**2) ** 0.5
                    ours = f"{row.mean:.2f} ({scatter:.2f}), {row.coverage:.0%}"
                    columns[title][label] = f"{ours}; *{mean / 100:.2f} ({error / 100:.2f})*"
            low, high = own["coverage"].min(), own["coverage"].max()
            met = verdict(low >= 0.92 and high <= 0.98) if model.reporting == 0.3 else ""
            unsure = (~study.replicates.groupby("replicate")["converged"].all()).sum()
            coverages.append([title, f"{low:.1%} to {high:.1%}", unsure, met])
    print(f"{n} studies each. Mean (sd) of the posterior means, coverage; *printed mean (SE)*.\n")
    labels = sorted({label for column in columns.values() for label in column})
    rows = ([label, *(column.get(label, "") for column in columns.values())] for label in labels)
    print_table(["Truth", *columns], rows)
    print_table(
        ["Study", "Coverage of 95% intervals", "Fits with warnings", "92 to 98%"], coverages
    )


if __name__ == "__main__":
    main()
