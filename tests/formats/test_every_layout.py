"""Random studies, written animal by animal in each layout and container, are read back."""

import numpy as np
import pandas as pd
import pytest

import bayestag as bt
from bayestag.formats.spreadsheets import write_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CODES = {"young": ["HY", "L", "Hatch Year", "pullus"], "adult": ["AHY", "SY", "after second year"]}


class Study:
    """Each animal's release and recovery, and the table that they make by plain counting."""

    def __init__(self, seed, has_ages):
        rng = self.rng = np.random.default_rng(seed)
        self.first, self.n = int(rng.integers(1960, 2015)), int(rng.integers(3, 8))
        size = int(rng.integers(150, 400))
        ages = ["young", "adult"] if has_ages else [""]
        out = np.r_[np.arange(self.n), rng.integers(0, self.n, size - self.n)]
        back = out + rng.geometric(0.5, size) - 1
        back = np.where((back < self.n) & (rng.random(size) < rng.uniform(0.05, 0.3)), back, -1)
        back[: self.n] = np.arange(self.n)
        back[self.n], out[self.n] = self.n - 1, 0
        self.animals = pd.DataFrame({"out": out, "back": back, "age": rng.choice(ages, size)})
        rows = []
        for (age, year), own in self.animals.groupby(["age", "out"]):
            returns = {self.first + j: (own["back"] == j).sum() for j in range(self.n)}
            rows.append({"age": age, "year": self.first + year, "released": len(own)} | returns)
        self.wide = pd.DataFrame(rows).drop(columns=[] if has_ages else ["age"])
        self.has_ages, self.years = has_ages, list(range(self.first, self.first + self.n))

    @property
    def table(self):
        return bt.TagData(
            release_year=self.wide["year"],
            released=self.wide["released"],
            years=self.years,
            counts=self.wide[self.years].to_numpy()[:, :, None],
            observed=np.ones((len(self.wide), self.n, 1), dtype=bool),
            age=tuple(self.wide["age"]) if self.has_ages else None,
        )

    def tags(self):
        """Tagging years start in July."""
        animals, size = self.animals, len(self.animals)
        starts = [
            pd.to_datetime({"year": self.first + animals[key], "month": 7, "day": 1})
            for key in ("out", "back")
        ]
        days = [
            pd.to_timedelta(self.rng.integers(*ends, size), "D") for ends in [(0, 30), (30, 365)]
        ]
        tags = pd.DataFrame({"tag": [f"A{i}" for i in range(size)], "out": starts[0] + days[0]})
        tags["back"] = (starts[1] + days[1]).where(animals["back"] >= 0)
        if self.has_ages:
            tags["age"] = [self.rng.choice(CODES[age]) for age in animals["age"]]
        return tags

    def with_ages(self, frame):
        return frame.assign(age=self.animals["age"]) if self.has_ages else frame


def records(write, **options):
    def layout(study):
        tags = study.tags()
        dates = {"release_date": write(tags.pop("out")), "recovery_date": write(tags.pop("back"))}
        return [tags.assign(**dates)], {"first_month": 7, **options}

    return layout


def records_of_years(study):
    out, back = study.animals["out"], study.animals["back"]
    years = {
        "release_year": study.first + out,
        "recovery_year": (study.first + back).where(back >= 0),
    }
    return [study.with_ages(pd.DataFrame(years))], {}


def by_tag(study):
    tags = study.tags()
    back = tags.dropna()[["tag", "back"]].sample(frac=1, random_state=1)
    frames = [tags.drop(columns="back"), back]
    return [own.rename(columns={"out": "Date", "back": "Date"}) for own in frames], {
        "first_month": 7
    }


def by_cohort(study):
    tags = study.tags().drop(columns="tag")
    tags["B.Year"] = tags["out"].dt.year
    tags["B.Month"] = tags.pop("out").dt.month
    back = tags.dropna()
    back = back.assign(**{"R.Year": back["back"].dt.year, "R.Month": back["back"].dt.month})
    counted = tags.drop(columns="back").value_counts().rename("Count of birds").reset_index()
    return [counted, back.drop(columns="back")], {"first_month": 7}


def by_liberty(study):
    wide = study.wide.drop(columns=study.years)
    for out in range(study.n):
        wide[out] = [row.get(row["year"] + out) for _, row in study.wide.iterrows()]
    return [wide], {}


def marray(study):
    returns = study.wide[study.years].to_numpy()
    cells = np.c_[np.arange(study.n) + 1, returns, study.wide["released"] - returns.sum(axis=1)]
    headings = ["", *(f"V{j + 1}" for j in range(study.n + 1))]
    return [pd.DataFrame(cells, columns=headings)], {"first_year": study.first}


def ldld(study):
    digits = np.zeros((len(study.animals), study.n + 1, 2), dtype=int)
    digits[study.animals.index, study.animals["out"], 0] = 1
    digits[study.animals.index, study.animals["back"], 1] = 1
    histories = pd.DataFrame({"ch": ["".join(map(str, row[:-1].ravel())) for row in digits]})
    counted = study.with_ages(histories).value_counts().rename("freq").reset_index()
    return [counted], {"first_year": study.first}


def in_columns(study):
    marks = np.zeros((len(study.animals), study.n + 1), dtype=int)
    marks[study.animals.index, study.animals["back"] + 1] = study.animals["back"] >= 0
    marks[study.animals.index, study.animals["out"]] = 1
    return [study.with_ages(pd.DataFrame(marks, columns=[*study.years, study.years[-1] + 1]))], {}


def by_area(study):
    labels = list(study.wide.columns[: -study.n])
    long = study.wide.melt(labels, var_name="recovery_year", value_name="count")
    long = long[long["recovery_year"] >= long["year"]]
    north = study.rng.binomial(long["count"], 0.5)
    parts = [
        long.assign(Area="north", count=north),
        long.assign(Area="south", count=long["count"] - north),
    ]
    return [pd.concat(parts, ignore_index=True)], {}


LAYOUTS = {
    "wide": lambda study: ([study.wide], {}),
    "ddmmyyyy": records(lambda days: days.dt.strftime("%d%m%Y"), dayfirst=True),
    "serial": records(lambda days: (days - pd.Timestamp("1899-12-30")).dt.days),
    "unknown days": records(lambda days: days.dt.strftime("%Y-%m-99")),
    **{own.__name__: own for own in (records_of_years, by_tag, by_cohort, by_liberty, marray)},
    **{own.__name__: own for own in (ldld, in_columns, by_area)},
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_study_is_read_back(name, tmp_path):
    for seed in range(12):
        study = Study(seed, has_ages=seed % 2 == 1 and name != "marray")
        frames, options = LAYOUTS[name](study)
        ending = [None, ".csv", ".tsv", ".xlsx"][seed // 3]
        if ending:
            paths = [tmp_path / f"{seed}_{i}{ending}" for i in range(len(frames))]
            for frame, path in zip(frames, paths, strict=True):
                write_table(frame, path)
        first, *second = paths if ending else frames
        recoveries = second[0] if second else None
        assert bt.read(first, recoveries=recoveries, **options) == study.table, seed
