import pytest

import bayestag as bt

TABLE = "group,year,n,2001\n{},2001,100,5\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize(("separator", "end"), [(",", "\n"), (";", "\r\n"), ("\t", "\r")])
def test_unicode_and_separators(read, encoding, separator, end):
    text = TABLE.format("Île/Nord").replace(",", separator).replace("\n", end)
    assert read(text.encode(encoding)).groups == ("Île/Nord",)


def test_a_guessed_code_page_is_reported(read):
    with pytest.warns(UserWarning, match=r"cp1252.*'Île/Nord'.*encoding="):
        assert read(TABLE.format("Île/Nord").encode("cp1252")).groups == ("Île/Nord",)


def test_a_doubtful_code_page_needs_the_option(read):
    content = TABLE.format("垢颗卉糕垢颗卉糕").encode("gbk")
    with pytest.raises(bt.DataError, match="encoding='gbk'"):
        read(content)
    assert read(content, encoding="gbk").groups == ("垢颗卉糕垢颗卉糕",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABLE.format("Île").encode() + "Île,2001,9,1".encode("cp1252"), "Line 3.*encoding="),
        (TABLE.format('"Hudson'), "Line 2.*quotation mark"),
        (TABLE.format("a\0"), "Line 2.*NUL"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "damaged"),
        ("\n \n", "empty"),
    ],
)
def test_files_that_are_not_sound_text(read, content, message):
    with pytest.raises(bt.DataError, match=message):
        read(content)


@pytest.mark.parametrize(
    "text",
    [
        "Perch tags, all gears\n\n"
        "Year  Number tagged  2001  2002  2003\n"
        "-------------------------------------\n"
        "2001          1,048    48    27    15\n"
        "2002            580          50    24\n",
        "  release_year released X2001 X2002 X2003\n"
        "1         2001     1048    48    27    15\n"
        "2         2002      580    NA    50    24\n",
        '"year" "n" "X2001" "X2002" "X2003"\n"1" 2001 1048 48 27 15\n"2" 2002 580 NA 50 24\n',
        "year number tagged 2001 2002 2003\n2001 1048 48 27 15\n2002 580 50 24\n",
        "Year  Number tagged  Number recaptured in year\n"
        "                     2001  2002  2003\n"
        "2001  1048           48    27    15\n"
        "2002  580                  50    24\n",
    ],
)
def test_aligned_text(read, small, text):
    assert read(text, "table.txt") == small


def test_aligned_labels_may_hold_spaces(read, stocks):
    text = (
        "Stock         Year  N    Fate            2001  2002\n"
        "Hudson River  2001  100  Harvested       5     4\n"
        "                         Released alive  3     2\n"
        "Hudson River  2002  90   Harvested             7\n"
        "                         Released alive        6\n"
        "Maryland      2001  80   Harvested       9     1\n"
        "                         Released alive  8     0\n"
    )
    assert read(text) == stocks


def test_a_gap_in_aligned_text_is_not_closed_up(read):
    text = "year    n  2001  2002  2003\n2001  600    48          15\n"
    with pytest.raises(bt.DataError, match=r"Row 2, column '2002'.*blank"):
        read(text)
    with pytest.raises(bt.DataError, match="Row 2 has 4 values for 5 headings"):
        read("year n 2001 2002 2003\n2001 600 48 15\n")
