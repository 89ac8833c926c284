"""Sums of columns, columns for one group, and the rows around a table of counts."""

import networkx as nx
import openpyxl
import pytest

import net2crn
from net2crn import AccuracyWarning, Net2crnError, Notice

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")

AGES = "day,children,adults\n1,2,0\n2,3,1\n3,5,2\n"


@pytest.fixture
def info(tmp_path):
    def info(text, observe="cases=S->I", **options):
        (tmp_path / "cases.csv").write_text(text)
        return net2crn.info(nx.complete_graph(40), data=tmp_path / "cases.csv", observe=observe, **options)

    return info


def groups(label):
    return dict(enumerate([label] * 10 + ["others"] * 30))


@pytest.mark.parametrize(
    ("headings", "total"),
    [
        ("day,children,adults", "children+adults"),
        ("day,children,adults", "Children + Adults"),
        ("day,children,adults", "2+3"),
        ("day,under 65,65+", "under 65+65+"),
        ("day,under 65,65+", "65++under 65"),
        ("day,boys+girls,65+ years", "boys+girls+65+ years"),
    ],
)
def test_columns_are_added_up(info, headings, total):
    text = AGES.replace("day,children,adults", headings)
    assert info(text, f"{total}=S->I")["data"] == {"time": [1, 2, 3], "S->I": [2, 4, 7]}


def test_a_heading_with_a_plus_comes_before_a_sum(info):
    assert info("day,a,b,a+b\n1,1,2,9\n", "a+b=I")["data"]["I"] == [9]


def test_a_gap_in_one_column_is_a_gap_in_the_sum(info):
    assert info(AGES.replace("3,1", "3,"), "children+adults=I")["data"]["I"] == [2, None, 7]


@pytest.mark.parametrize(
    ("text", "observe", "message"),
    [
        (AGES, "children+adult=I", "unknown column 'adult'"),
        (AGES, "children+children=I", "adds a column twice"),
        (AGES, "children+day=I", "only counts can be added up"),
        (AGES, ["children=I", "adults=I"], r"To add them up, give .*children\+adults"),
        (AGES.replace("3,1", "3,-1"), "children+adults=I", "line 3: the count of I is negative: -1"),
        (AGES, "children=I[young]", "so it needs groups"),
        (AGES, "children=I+R[young]", "a group in each part or in none"),
        (AGES, "children=I[young", "unknown state or move"),
    ],
)
def test_what_cannot_be_counted_is_refused(info, text, observe, message):
    with pytest.raises(Net2crnError, match=message):
        info(text, observe)


@pytest.mark.parametrize("label", ["0-19", "65+", ">=65", "a -> b", "(0, 20]", "[0, 20)", "1+2"])
def test_a_label_may_hold_any_sign(info, label):
    observe = [f"children=s_to_i[{label}]", f"adults=I[{label}] + I[others]"]
    facts = info(AGES, observe, groups=groups(label))
    assert facts["data"] == {"time": [1, 2, 3], f"S->I[{label}]": [2, 3, 5], f"I[{label}]+I[others]": [0, 1, 2]}
    assert list(facts["data_readings"].values()) == [
        f"the new cases from S to I in the group {label}, since the row before",
        f"the number currently in I in the group {label} or I in the group others",
    ]


def test_a_group_is_checked_by_its_label_and_its_size(info):
    with pytest.raises(Net2crnError, match=r"unknown group 'yung'.*young"):
        info(AGES, "children=I[yung]", groups=groups("young"))
    with pytest.raises(Net2crnError, match="adds up to 13, which 10 nodes cannot make"):
        info(AGES, "children+adults=S->I[young]", groups=groups("young"))


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("date,cases,notes\n2024-03-04,2,\n2024-03-05,5,\n,,from the daily bulletin\n", "line 4, the footnote"),
        ("date,cases\n2024-03-04,2\n2024-03-05,5\nTotal,7\n", "line 4, a row of totals"),
        ("day,cases\n1,2\n2,5\nTOTAL:,7\nSource: the bulletin,\n", "line 4, a row of totals; skipped line 5"),
    ],
)
def test_totals_and_footnotes_are_skipped_with_a_note(info, text, note):
    with pytest.warns(Notice, match=f"skipped {note}"):
        assert info(text)["data"] == {"time": [1, 2], "S->I": [2, 5]}


def test_a_last_row_of_data_is_no_footer(info):
    ages = "age,day,cases\n0-19,1,1\nTotal,1,2\n0-19,2,3\nTotal,2,5\n"
    assert info(ages, data_where="age=Total")["data"]["S->I"] == [2, 5]
    with pytest.warns(AccuracyWarning, match="left out 1 row"):
        info("name,onset\nfirst child,2024-03-04\nsecond child,\n", "onset=S->I")
    with pytest.raises(Net2crnError, match="line 4"):
        info("day,cases\n1,2\n2,5\n,7\n")


def test_a_second_row_of_headings_is_named(info):
    text = "cases,,,North,South\nyear,date,epi week,,\n2016,3-Jan,1,2,0\n,10-Jan,2,5,1\n,17-Jan,3,9,4\n"
    with pytest.raises(Net2crnError, match="line 2: this looks like a second row of headings"):
        info(text, "North=S->I")


def test_formulas_without_a_value_are_named(tmp_path):
    book = openpyxl.Workbook()
    for row in [("day", "a", "cases"), (1, 1, 3), (2, 2, None), (3, 3, "=3*B4"), (4, 4, "=3*B5")]:
        book.active.append(row)
    book.active["C3"].number_format = "0.0"  # stored, but blank
    book.save(tmp_path / "cases.xlsx")
    with pytest.warns(AccuracyWarning, match="no value for the formulas in C4(,| and) C5, so"):
        net2crn.info("complete:40", data=tmp_path / "cases.xlsx", observe="cases=S->I")
