"""A slice of ``make fuzz``, and an input of each kind that it has found a fault with."""

import struct
import zipfile

import pytest

import bayestag as bt
from bayestag.common import limits
from bayestag.parameters.formula import parse
from benchmarks.fuzz import samples
from benchmarks.fuzz.campaign import SOUND, outcomes
from benchmarks.fuzz.targets import TARGETS


@pytest.mark.parametrize("target", TARGETS)
def test_damaged_input_gives_a_result_or_our_own_error(target):
    found = outcomes(target, seed=1, count=TARGETS[target][1] // 100)
    assert {number: own for number, own in enumerate(found) if own not in SOUND} == {}


@pytest.mark.parametrize("number", ["1e-3", "1E-03", ".1e-2", "1.e-3", "0.0001e+1"])
def test_a_number_with_an_exponent(number):
    assert parse(f"I(time*{number})") == parse("I(time*0.001)")


def test_a_name_is_no_number():
    assert parse("x1e3 + `1e3`").fixed == (("x1e3",), ("1e3",))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("I(time*²)", "Unexpected character"),
        (f"I(time*{'9' * 400})", "too large"),
        (f"group:I({'-' * 300}time)", "one within another"),
        ("group:(1|1)", "comes a factor"),
        ("-1*group", "cannot be crossed"),
    ],
)
def test_formulas_with_no_meaning(formula, message):
    with pytest.raises(bt.ModelError, match=message):
        parse(formula)


def test_an_xls_whose_sectors_run_in_a_circle(tmp_path):
    content = samples.saved("study.xls")
    chain = struct.pack("<4i", 1, 2, 3, 4)
    assert content.count(chain) == 1
    (tmp_path / "a.xls").write_bytes(content.replace(chain, struct.pack("<4i", 1, 2, 3, 0)))
    with pytest.raises(bt.DataError, match=r"damaged.*ValueError"):
        bt.read(tmp_path / "a.xls")


def test_an_xlsx_row_beyond_the_last(tmp_path, small):
    small.write(tmp_path / "a.xlsx")
    beyond = f'<row r="{limits.SHEET_ROWS + 1}"'.encode()
    with (
        zipfile.ZipFile(tmp_path / "a.xlsx") as old,
        zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'<row r="3"', beyond))
    with pytest.raises(bt.DataError, match="beyond Excel's last"):
        bt.read(tmp_path / "b.xlsx")
