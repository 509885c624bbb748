"""Sound inputs of each kind, with the options that read them."""

import io
from pathlib import Path

SUPPORT = Path(__file__).parents[2] / "tests" / "support"


def awkward(name):
    return (SUPPORT / "awkward" / name).read_text("utf-8")


def saved(name):
    return (SUPPORT / "saved_by_others" / name).read_bytes()


def plain(*names):
    return [(awkward(name), {}) for name in names]


FORMULAS = [
    "group*year - 1",
    "~ time + I(time^2) + offset(log(time))",
    "group:(1|year) + rw(year)",
    "periods(2002)/group + `year`",
    "I(time*1e-3) + (1|group:year)",
    "0 + group + I(-time/2.5)",
]

TEXT = {
    "wide": [
        ("group,year,n,2001,2002\nÎle,2001,600,48,27\nÎle,2002,580,,50\nNord,2001,300,20,11", {}),
        ("year;n;fate;1;2\n1;1.000;harvested;4;2\n1;1.000;released;3;1", {"thousands": "."}),
        ("year   n  2001  2002\n2001 600    48    27\n2002 580          50", {}),
        *plain("fleets.csv", "title_and_totals.csv", "bracket_headings.tsv", "age_codes.csv"),
        *plain("sections.dat", "minus_one_placeholders.csv", "two_seasons.csv", "months.csv"),
    ],
    "liberty": [
        ("year,age,released,0,1\n2001,young,90,8,3\n2002,young,80,7,\n2001,adult,70,6,2", {}),
        *plain("years_at_liberty.csv"),
    ],
    "marray": [
        ("1,2,3,never seen\n21,9,9,461\n0,18,7,425\n0,0,25,495", {"first_year": 2001}),
        *plain("marray_from_r.csv"),
    ],
    "long": [
        ("release_year,released,recovery_year,count\n1,90,1,8\n1,90,2,3\n2,80,2,7", {}),
        (
            "release_year,release_quarter,released,recovery_year,recovery_quarter,fleet,count\n"
            "2001,1,90,2001,2,trawl,8\n2001,1,90,2002,1,line,3\n2001,3,80,2001,4,line,7",
            {"last_year": 2002},
        ),
        (
            "release_area,release_year,released,recovery_area,recovery_year,count\n"
            "north,1,90,north,1,8\nnorth,1,90,south,2,3\nsouth,2,80,south,2,7",
            {},
        ),
        *plain("area_of_recovery.csv"),
    ],
    "histories": [
        ("ch,freq,group\n1100,4,a\n1001,2,a\n1000,50,b\n0011,3,b\n0010,40,a", {}),
        *plain("histories_in_columns.csv", "histories_with_frequencies.csv"),
    ],
    "records": [
        (
            "tag,release_date,recovery_date,length,fate\nA,2001-04-05,2002-06-07,41,harvested\n"
            "B,2001-05-05,,38,\nC,2002-04-09,2002-11-30,52,released",
            {"covariates": ["length"], "step": "quarter"},
        ),
        (
            "tag,release_date,recovery_date\nA,13/04/2001,05/06/2002\nB,14 May 2002,",
            {"first_month": 4},
        ),
        *plain("records_with_years.csv", "compact_dates.csv", "inexact_date.csv"),
    ],
}

PAIRS = [
    (awkward("two_files_bandings.csv"), awkward("two_files_recoveries.csv")),
    (
        "tag,date,group\nA,2001-04-05,x\nB,2001-05-05,y\nC,2002-04-09,x",
        "tag,date,fleet\nA,2002-06-07,trawl\nC,2002-11-30,line",
    ),
]

MARK = [
    ("/* perch */ recovery matrix group=1;\n48 27 15;\n50 24;\n1048 580;\n", {}),
    ("110000 48;\n100100 27;\n100000 958;\n001100 50;\n001000 506;", {"first_year": 2001}),
    ("/* a */ 1100 1 0 4.5;\n1001 0 1 5.2;\n0010 1 0 3;", {"groups": ["male", "female"]}),
    (awkward("groups_that_are_ages.inp"), {"ages": ["adult", "young"]}),
]

SHEETS = [
    {"sheet": "Table"},
    {"sheet": "Broken"},
    {"sheet": "Releases", "recoveries": "Recoveries"},
    {},
]

RDS = [(saved(f"{name}.rds"), {}) for name in ("wide", "wide_xz", "marray", "histories")]
RDS.append((saved("local_times.rds"), {}))
RDA = [(saved("study.rda"), {"sheet": name}) for name in ("tags", "study$marray")]


def xlsx():
    from openpyxl import Workbook

    book = Workbook()
    book.active.append(["group", "year", "n", 2001, 2002])
    book.active.append(["Île", 2001, 600, 48, 27])
    book.active.append(["Île", 2002, 580, None, 50])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
