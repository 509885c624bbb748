import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import bayestag as bt
from bayestag.cli import main

RAPPAHANNOCK = Path(__file__).parents[1] / "data" / "rappahannock.csv"


@pytest.fixture
def run(tmp_path):
    def run(text, *arguments, name="a.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return CliRunner().invoke(main, ["read", str(tmp_path / name), *arguments])

    return run


def test_a_plain_table_is_printed_as_it_is():
    assert CliRunner().invoke(main, ["read", str(RAPPAHANNOCK)]).stdout == RAPPAHANNOCK.read_text()


def test_version():
    assert bt.__version__ in CliRunner().invoke(main, ["--version"]).stdout


def test_table_options(run):
    text = "Stock;Year;Fish;1;2\nÎle;1;1.000;5;"
    result = run(text, "--column", "Fish=released", "--blanks", "missing", "--thousands", ".")
    assert result.stdout == "group,release_year,released,1,2\nÎle,1,1000,5,missing\n"


def test_records_report_on_stderr(run):
    text = "release_date,recovery_date\n03/04/2001,03/05/2001\n03/04/2001,\n"
    result = run(text, "--monthfirst", "--first-month", "4", "--min-days", "7")
    assert result.stdout == "release_year,released,2000\n2000,1,0\n"
    assert result.stderr.startswith("Warning: Left out, of 2 rows: 1 of tags back in under 7 days")


def test_mark_options(run):
    result = run("11 5;\n10 20;", "--first-year", "1990", "--group-name", "male", name="a.inp")
    assert result.stdout == "group,release_year,released,1990\nmale,1990,25,5\n"


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("year,n,1,2\n1,9,,1", "--blanks zero"),
        ("year,Fish,1\n1,9,1", "--column 'Fish=released'"),
        ("release_date,recovery_date\n03/04/2001,", "--monthfirst"),
    ],
)
def test_an_error_is_one_line_that_names_a_flag(run, text, remedy):
    result = run(text)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert remedy in result.stderr


def test_a_file_that_is_not_there(tmp_path):
    result = CliRunner().invoke(main, ["read", str(tmp_path / "none.csv")])
    assert result.exit_code == 1
    assert result.stderr.endswith("none.csv: No such file or directory.\n")


def test_reading_and_help_import_no_modelling_library():
    code = (
        "import sys; from bayestag.cli import main\n"
        "main(['--help'], standalone_mode=False)\n"
        "main(['read', sys.argv[1]], standalone_mode=False)\n"
        "assert not {'pymc', 'pytensor', 'numba', 'nutpie'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, RAPPAHANNOCK], check=True, capture_output=True)
