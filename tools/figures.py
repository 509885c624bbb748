"""Draw the manual's pictures, from shipped and simulated tables."""

import io
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import bayestag as bt

FOLDER = Path(__file__).parents[1] / "docs" / "figures"
REPORTING = bt.Beta(mean=0.5, sd=0.05)

type Pictures = Iterator[tuple[str, Figure]]


def new_tags(observed, expected):
    return (observed - expected).where(observed.year == observed.release_year).sum()


def of_incomplete_mixing() -> Pictures:
    model = bt.InstantaneousRates(bt.load_dataset("latour_nonmixing"), reporting=REPORTING)
    fit = bt.fit(model, seed=1)
    mended = bt.fit(model.replace(F_new="year"), seed=1)
    yield "residuals", bt.plot_residuals(fit, check=True)
    yield "residual_trends", bt.plot_residual_trends(fit)
    yield "predictive", bt.plot_predictive(fit)
    yield "predictive_check", bt.plot_predictive_check(bt.predictive_check(fit, new_tags))
    yield "estimates", bt.plot_estimates({"mixed at once": fit, "F_new": mended}, ["F", "M"])


def of_a_sound_model() -> Pictures:
    model = bt.InstantaneousRates(bt.load_dataset("latour_perfect"), reporting=REPORTING)
    fit = bt.fit(model, seed=1)
    sensitivity = bt.prior_sensitivity(fit)
    yield "prior_posterior", bt.plot_prior_posterior(sensitivity)
    yield "reporting", bt.plot_reporting(sensitivity)
    yield "traces", bt.plot_traces(fit)
    future = bt.forecast(fit, years=3, F=bt.Gamma(mean=0.3, sd=0.03), releases=1000)
    yield "forecast", bt.plot_forecast(future, fit)


def of_several_models() -> Pictures:
    data = bt.load_dataset("striped_bass_three_stocks").select(group="Maryland")
    periods = "periods(1990, 1995)"
    models = bt.candidates(bt.Seber, data, S=["1", "time", periods], r=["time", periods])
    comparison = bt.compare(bt.fit_all(models, seed=1))
    yield "comparison", bt.plot_comparison(comparison)
    yield "average", bt.plot_average(comparison, "S")


def of_rising_mortality() -> Pictures:
    design = bt.TagData.plan(3000, release_years=(2011, 2022))
    truth = bt.InstantaneousRates(design, F=0.25, M=[0.15] * 6 + [0.45] * 6, reporting=0.5)
    model = bt.InstantaneousRates(bt.simulate(truth, seed=1), reporting=0.5)
    yield "retrospective", bt.plot_retrospective(bt.retrospective(model, 4, seed=1), ["F", "M"])


def of_areas() -> Pictures:
    design = bt.TagData.plan(500, release_years=(2018, 2023), areas=["west", "centre", "east"])
    moves = {("west", "centre"): 0.2, ("centre", "east"): 0.15, "others": 0.05}
    truth = bt.InstantaneousRates(design, F=0.3, M=0.2, reporting=0.5, movement=moves)
    data = bt.simulate(truth, seed=1)
    model = bt.InstantaneousRates(data, F="area", movement="origin:destination", reporting=0.5)
    yield "movement", bt.plot_movement(bt.fit(model, seed=1))


def of_a_plan() -> Pictures:
    model = bt.Brownie(bt.TagData.plan(100, release_years=(2027, 2031)), S="1", f="1")
    needed = bt.tags_needed(model, {"S": 0.6, "f": 0.1}, "S", cv=0.04, seed=1)
    yield "tags_needed", bt.plot_tags_needed(needed)


def of_the_first_analysis() -> Pictures:
    files = FOLDER.parent / "files"
    data = bt.read(files / "releases.csv", recoveries=files / "recoveries.csv", first_month=4)
    analysis = bt.analyze(data, reporting=REPORTING, seed=1)
    figure = bt.plot_estimates(bt.average(analysis.comparison, "F"))
    figure.axes[0].axhline(0.3, color="grey", linestyle="--")
    yield "first_analysis", figure


def save(figure: Figure, path: Path) -> None:
    """With a palette, which makes the file much smaller."""
    full = io.BytesIO()
    figure.savefig(full, format="png", dpi=120)
    image = Image.open(full).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    image.save(path, optimize=True)


def main() -> None:
    for study in (
        of_incomplete_mixing,
        of_a_sound_model,
        of_several_models,
        of_rising_mortality,
        of_areas,
        of_a_plan,
        of_the_first_analysis,
    ):
        for name, figure in study():
            save(figure, FOLDER / f"{name}.png")
            print(name)


if __name__ == "__main__":
    main()
