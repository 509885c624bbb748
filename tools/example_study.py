"""Write the two spreadsheets of docs/first-analysis.md. The study is simulated, fish by fish."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parents[1] / "docs" / "files"
F = {2018: 0.2, 2019: 0.2, 2020: 0.25, 2021: 0.3, 2022: 0.35, 2023: 0.4}
M = 0.2
REPORTING = 0.5
TAGGED_EACH_YEAR = 400


def day_of_return(released: int, rng: np.random.Generator) -> date | None:
    """Follow one fish from 1 April, when each tagging year starts, to its death."""
    for year in range(released, max(F) + 1):
        Z = F[year] + M
        lifetime = rng.exponential(1 / Z)
        if lifetime < 1:
            is_returned = rng.random() < REPORTING * F[year] / Z
            return date(year, 4, 1) + timedelta(days=int(365 * lifetime)) if is_returned else None
    return None


def main() -> None:
    rng = np.random.default_rng(1)
    releases, recoveries = [], []
    for year in F:
        for _ in range(TAGGED_EACH_YEAR):
            tag = f"T{len(releases) + 1:04}"
            releases.append({"Tag number": tag, "Date tagged": date(year, 4, 1)})
            if day := day_of_return(year, rng):
                recoveries.append({"Tag number": tag, "Recapture date": day})
    pd.DataFrame(releases).to_csv(FOLDER / "releases.csv", index=False)
    in_order = pd.DataFrame(recoveries).sort_values(["Recapture date", "Tag number"])
    in_order.to_csv(FOLDER / "recoveries.csv", index=False)


if __name__ == "__main__":
    main()
