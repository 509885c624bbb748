"""What we rely on in other libraries, and they do not promise. Each test names the file to mend."""

import dataclasses
import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pymc as pm
import pytest
from arviz_stats.base import array_stats
from formulae import expr
from formulae.parser import Parser
from formulae.scanner import Scanner
from nutpie.compile_pymc import CompiledPyMCModel
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import change_dist_size
from pymc.printing import str_for_dist
from pymc.pytensorf import rvs_in_graph
from python_calamine import CalamineWorkbook
from tqdm import tqdm
from xlrd.compdoc import CompDoc

import bayestag as bt
from bayestag.engine.nuts import STATISTICS, sample_tape
from bayestag.models.model import resolved
from bayestag.parameters.pymc_priors import UNCOMPILED

SAVED = Path(__file__).parent / "support" / "saved_by_others"


def test_formulae_parses_each_operand_of_a_colon_by_multiple_interaction():
    """parameters/formula.py overrides that method, so that powers bind as in R."""
    operands = []

    class Watched(Parser):
        def multiple_interaction(self):
            operands.append(super().multiple_interaction())
            return operands[-1]

    tree = Watched(Scanner("a:b**2").scan(add_intercept=False)).parse()
    assert operands == [tree.left, tree.right]
    assert isinstance(tree.right, expr.Binary) and tree.right.operator.lexeme == "**"


def test_formulae_scans_each_token_by_scan_token_from_current():
    """parameters/formula.py overrides that method, so that 1e-3 is a number."""

    class Pairs(Scanner):
        def scan_token(self):
            self.current += 2
            self.add_token("NUMBER", float(self.code[self.current - 2 : self.current]))

    tokens = Pairs("1234").scan(add_intercept=False)[:-1]
    assert [(token.lexeme, token.literal) for token in tokens] == [("12", 12), ("34", 34)]


def test_nutpie_builds_a_compiled_model_from_these_fields():
    """engine/nuts.py gives each of them."""
    fields = dataclasses.fields(CompiledPyMCModel)
    required = [own for own in fields if own.default is own.default_factory is dataclasses.MISSING]
    assert {own.name for own in required} == {
        *("compiled_logp_func", "compiled_expand_func", "logp_func", "expand_func", "user_data"),
        *("initial_point_func", "shared_data", "shared_var_keys", "n_expanded", "shape_info"),
        *("dims", "_n_dim", "_shapes", "_coords"),
    }


def test_nutpie_calls_our_c_function_and_its_raw_trace_holds_warm_up_and_statistics(small):
    """engine/nuts.py drops the first ``tune`` rows, and finds each statistic by nutpie's name."""
    model = resolved(bt.Brownie(small, S="1", f="1"))
    objective = model.log_posterior()
    options = {"tune": 70, "draws": 30, "chains": 2, "seed": 1}
    chains = sample_tape(objective, np.zeros(model.size), np.eye(model.size), options)
    assert chains.x.shape == (2, 30, model.size)
    assert chains.statistics.keys() == set(STATISTICS.values())
    heights = [objective(x)[0] for x in chains.x[0]]
    assert chains.statistics["lp"][0] == pytest.approx(heights)


@pytest.mark.parametrize(
    ("name", "distribution", "parameters"),
    [
        ("beta", lambda: pm.Beta.dist(2, 3), [2, 3]),
        ("gamma", lambda: pm.Gamma.dist(2, 4), [2, 1 / 4]),
        ("lognormal", lambda: pm.LogNormal.dist(2, 3), [2, 3]),
        ("uniform", lambda: pm.Uniform.dist(2, 3), [2, 3]),
        ("normal", lambda: pm.Normal.dist(2, 3), [2, 3]),
        ("halfnormal", lambda: pm.HalfNormal.dist(3), [0, 3]),
    ],
)
def test_pymc_names_its_operations_and_orders_their_parameters(name, distribution, parameters):
    """parameters/pymc_priors.py reads them. A gamma holds its scale, and not its rate."""
    node = distribution().owner
    assert node.op.name == name
    assert [pm.draw(own, mode=UNCOMPILED) for own in node.op.dist_params(node)] == parameters


def test_pymc_describes_resizes_and_finds_random_variables():
    """parameters/pymc_priors.py uses these helpers."""
    with pm.Model():
        centre = pm.Normal("centre")
        value = pm.Normal("value", centre, 2)
    assert str_for_dist(value, named_vars={centre}) == "value ~ Normal(centre, 2)"
    assert change_dist_size(pm.Normal.dist(), (7,)).type.shape == (7,)
    assert rvs_in_graph(2 * centre) and not rvs_in_graph(pm.math.exp(1.0))
    assert isinstance(pm.Truncated.dist(pm.Gamma.dist(2, 1), 1).owner.op, SymbolicRandomVariable)


def test_pymc_forgets_data_and_potentials_that_are_taken_from_its_lists():
    """inference/graph_sampling.py samples a prior in that way."""
    with pm.Model() as graph:
        centre = pm.Normal("centre")
        pm.Normal("seen", centre, observed=5.0)
        pm.Potential("more", centre + 3)
    graph.observed_RVs, graph.potentials = [], []
    height = graph.compile_logp(mode=UNCOMPILED)({"centre": 0.0})
    assert height == pytest.approx(-0.5 * np.log(2 * np.pi))


def test_arviz_takes_bare_arrays_of_chain_by_draw():
    """inference/summaries.py calls array_stats, and names no axes."""
    draws = np.random.default_rng(1).normal(size=(4, 500))
    assert array_stats.rhat(draws) < 1.01 < array_stats.rhat(draws + np.arange(4)[:, None])
    assert array_stats.ess(draws) == pytest.approx(2000, rel=0.2)


def test_arviz_gives_log_weights_that_favour_high_densities_at_a_higher_power():
    """diagnostics/sensitivity.py takes their exponential, and passes it to power_scale_sense."""
    draws = np.random.default_rng(1).normal(size=(4, 500))
    logs, powers = -(draws**2) / 2, (0.8, 1.25)
    down, up = (np.exp(array_stats.power_scale_lw(logs, own, axis=(0, 1))) for own in powers)
    for weights, power in zip((down, up), powers, strict=True):
        assert np.average(draws**2, weights=weights) == pytest.approx(1 / power, rel=0.1)
    assert array_stats.power_scale_sense(draws, down, up, *powers) > 0.05


def test_xlrd_shows_the_chain_of_a_small_workbook():
    """formats/grids/other_workbooks.py follows it, to refuse a circle."""
    file = CompDoc((SAVED / "study.xls").read_bytes(), logfile=io.StringIO())
    (entry,) = [own for own in file.dirlist if own.name == "Workbook"]
    assert entry.tot_size < file.min_size_std_stream
    sector, length = entry.first_SID, 0
    while sector >= 0:
        sector, length = file.SSAT[sector], length + 1
    assert length == np.ceil(entry.tot_size / file.short_sec_size)


def test_calamine_reads_an_error_as_its_text_once_its_mark_is_gone():
    """formats/grids/other_workbooks.py removes the mark, so that an error is no blank."""
    content = io.BytesIO()
    with zipfile.ZipFile(SAVED / "study.ods") as old, zipfile.ZipFile(content, "w") as new:
        for name in old.namelist():
            mark = b' office:string-value="" calcext:value-type="error"'
            new.writestr(name, old.read(name).replace(mark, b""))
    content.seek(0)
    rows = CalamineWorkbook.from_filelike(content).get_sheet_by_name("Broken").to_python()
    assert any(str(cell).startswith("#") for cell in rows[1])


def test_openpyxl_marks_a_formula_with_no_result_and_writes_one_as_text_if_told():
    """formats/grids/workbook.py and formats/spreadsheets.py go by a cell's data_type."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["=1+1", "=1+1"])
    book.active["B1"].data_type = "s"
    book.save(content)
    (row,) = openpyxl.load_workbook(content, read_only=True, data_only=True).active.rows
    assert [(cell.value, cell.data_type) for cell in row] == [(None, "n"), ("=1+1", "s")]


def test_tqdm_draws_blocks_on_a_file_that_says_it_takes_unicode():
    """common/progress.py gives its notebook display an encoding."""

    class Shown(io.StringIO):
        encoding = "utf-8"

    shown = Shown()
    tqdm(total=2, initial=1, file=shown).close()
    assert "█" in shown.getvalue()
