import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster, WorkerPlugin
from threadpoolctl import threadpool_info

import bayestag as bt
from bayestag.engine import nuts
from bayestag.inference import batch
from tests.support.cases import rates, table


@pytest.fixture(scope="module")
def models():
    return bt.candidates(
        bt.InstantaneousRates, table(), F=["1", "year"], M=["1", 0.2], reporting=0.45
    )


@pytest.fixture(scope="module")
def serial(models):
    return bt.fit_all(models, seed=1)


def assert_same(fits, serial):
    assert set(fits) == set(serial)
    assert all(fits[name].idata.identical(serial[name].idata) for name in serial)


def test_candidates_are_named_by_their_choices(models):
    assert list(models) == ["F(1) M(1)", "F(1) M(0.2)", "F(year) M(1)", "F(year) M(0.2)"]
    assert (models["F(year) M(0.2)"].M, models["F(year) M(0.2)"].reporting) == (0.2, 0.45)


def test_a_list_of_evidence_or_a_tuple_is_one_value():
    shared = {"evidence": [bt.PlantedTags(50, 20)], "season": (0.5, 0.5)}
    models = bt.candidates(bt.InstantaneousRates, table(), F_new=[None, "1"], **shared)
    assert list(models) == ["F_new(none)", "F_new(1)"]
    assert all(model.season == (0.5, 0.5) and model.evidence for model in models.values())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"F": ["year", "yaer"]}, r"Candidate F\(yaer\)"),
        ({"F": ["1", "1"]}, "twice"),
        ({"F": []}, "empty"),
        ({"season": [0.5, 0.5]}, "tuple"),
    ],
)
def test_bad_candidates_are_named(arguments, words):
    with pytest.raises(bt.ModelError, match=words):
        bt.candidates(bt.InstantaneousRates, table(), reporting=0.45, **arguments)


def test_seeds_do_not_depend_on_order(models, serial):
    assert_same(bt.fit_all(dict(reversed(models.items())), seed=1), serial)
    assert len({fit.seed for fit in serial.values()}) == len(models)


def test_one_failure_loses_no_other(models, serial):
    with pytest.warns(UserWarning, match="fixed could not be fitted"):
        fits = bt.fit_all({"fixed": rates(F=0.2, M=0.2)} | models, seed=1)
    assert_same(fits, serial)
    assert isinstance(fits.failures["fixed"], bt.ModelError)
    assert "fixed failed" in repr(fits)


def test_an_interrupted_run_resumes(models, serial, tmp_path, monkeypatch):
    fitted, fit_one = [], batch._fit_one

    def counting(model, *rest):
        fitted.append(model)
        if len(fitted) == 3:
            raise KeyboardInterrupt
        return fit_one(model, *rest)

    monkeypatch.setattr(batch, "_fit_one", counting)
    with pytest.raises(KeyboardInterrupt):
        bt.fit_all(models, seed=1, cache=tmp_path, cores=1)
    resumed = bt.fit_all(models, seed=1, cache=tmp_path, cores=1)
    assert all(resumed[name].summary().equals(serial[name].summary()) for name in serial)
    assert fitted[3:] == list(models.values())[2:]


def test_the_cache_never_answers_for_another_model_or_a_damaged_file(tmp_path):
    def mean_F(model, **options):
        return bt.fit_all({"m": model}, cache=tmp_path, **options)["m"].summary("F")["mean"][0]

    first = mean_F(rates(), seed=1)
    (file,) = tmp_path.iterdir()
    others = [mean_F(rates(reporting=0.3), seed=1), mean_F(rates(table(seed=5)), seed=1)]
    assert first not in [*others, mean_F(rates(), seed=2), mean_F(rates(), seed=1, draws=900)]
    file.write_bytes(b"")
    with pytest.warns(UserWarning, match="damaged"):
        assert mean_F(rates(), seed=1) == first


def test_threads_give_the_serial_results(models, serial):
    with ThreadPoolExecutor(2) as pool:
        assert_same(bt.fit_all(models, seed=1, executor=pool), serial)


def test_a_broken_process_pool_loses_nothing(models, serial):
    spawn = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(1, spawn, initializer=os._exit, initargs=(1,))
    with pool, pytest.warns(UserWarning, match="executor lost"):
        assert_same(bt.fit_all(models, seed=1, executor=pool), serial)


@pytest.mark.long
def test_dask_gives_the_serial_results_when_a_worker_is_killed(models, serial, tmp_path):
    class DiesOnce(WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing" and not (tmp_path / "died").exists():
                (tmp_path / "died").touch()
                os._exit(1)

    study = {"model": rates(), "truth": {"F": 0.3, "M": 0.2}, "replicates": 3, "seed": 1}
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as dask,
    ):
        dask.register_plugin(DiesOnce())
        assert_same(bt.fit_all(models, seed=1, executor=dask), serial)
        assert (tmp_path / "died").exists()
        (tmp_path / "died").unlink()
        remote = bt.simulation_study(**study, executor=dask)
        assert (tmp_path / "died").exists()
    assert remote.replicates.equals(bt.simulation_study(**study).replicates)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_draws_are_the_same_on_any_number_of_cores(models):
    alone, shared = (bt.fit_all(models, seed=1, cores=cores) for cores in (1, 3))
    for name in models:
        assert alone[name].idata.posterior.equals(shared[name].idata.posterior)
    study = {"truth": {"S": 0.6, "f": 0.1}, "replicates": 6, "seed": 1}
    model = bt.Brownie(bt.TagData.plan(500, (1, 4)), S="1", f="1")
    alone, shared = (bt.simulation_study(model, **study, cores=cores) for cores in (1, 3))
    assert alone.table.equals(shared.table)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.long
def test_analyze_and_retrospective_run_on_dask():
    data = bt.load_dataset("latour_nonmixing")
    here = bt.analyze(data, reporting=0.5, seed=1)
    cluster = LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None)
    with cluster, Client(cluster) as dask:
        there = bt.analyze(data, reporting=0.5, seed=1, executor=dask)
        peeled = bt.retrospective(there.comparison.best, 1, executor=dask)
    assert there.estimates.equals(here.estimates)
    assert there.findings == here.findings
    assert peeled.table.equals(bt.retrospective(here.comparison.best, 1).table)


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
def test_an_interruption_ends_the_threads_and_restores_the_limits(models, monkeypatch):
    """Left to run, these fits would take many minutes."""
    run_nutpie, limits = nuts.run_nutpie, threadpool_info()
    first = threading.Lock()

    def interrupted(compiled, options, bar):
        if options["draws"] > 1000 and first.acquire(blocking=False):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return run_nutpie(compiled, options | {"maxdepth": 12, "target_accept": 0.99999}, bar)

    monkeypatch.setattr(nuts, "run_nutpie", interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            bt.fit_all(models, seed=1, draws=1_000_000, cores=2)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert not [own for own in threading.enumerate() if own.name.startswith("bayestag")]
    assert all(before in threadpool_info() for before in limits)
