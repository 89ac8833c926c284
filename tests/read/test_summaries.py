"""A table that sums up a population is not taken for a network in silence."""

import contextlib
import warnings

import numpy as np
import pandas
import pytest

import net2crn

CONTACTS = np.array([[1.9, 1.2, 4.6, 0.3], [0.4, 8.5, 5.4, 0.3], [0.4, 1.4, 9.3, 0.8], [0.1, 0.4, 3.5, 1.7]])
AGES = ["0-4", "5-17", "18-64", "65+"]


def frame(labels, values=CONTACTS):
    return pandas.DataFrame(values, labels, labels)


def warnings_of(source):
    with warnings.catch_warnings(record=True) as caught, contextlib.suppress(net2crn.Net2crnError):
        warnings.simplefilter("always")
        net2crn.load_network(source)
    return " ".join(str(notice.message) for notice in caught if notice.category is net2crn.AccuracyWarning)


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text)
        return tmp_path / "table.csv"

    return write


@pytest.mark.parametrize(
    "text",
    [
        frame(AGES).to_csv(),
        frame(AGES).to_csv(index=False),
        frame(AGES).to_csv(index=False, header=False),
        frame(AGES, CONTACTS + CONTACTS.T).to_csv(index=False, header=False),
        frame(["[0,5)", "[5,18)", "[18,65)", "65+"], (10 * CONTACTS).astype(int)).to_csv(),
        frame(["infant", "child", "adult", "old"]).to_csv(),
        frame(AGES).stack().rename_axis(["from", "to"]).to_csv(),
        frame([0, 5, 18, 65]).to_csv(index=False),
        "1.9,1.2\n0.4,8.5\n",
    ],
)
def test_a_contact_matrix_gets_one_warning(file, text):
    assert warnings_of(file(text)).count("looks like a contact matrix") == 1


@pytest.mark.parametrize("source", [CONTACTS, frame(AGES)])
def test_a_contact_matrix_in_memory_gets_it_too(source):
    assert "looks like a contact matrix" in warnings_of(source)


@pytest.mark.parametrize(
    "text",
    [
        "size,households\n1,12000\n2,14000\n3,6500\n",
        "degree,count\n1,3\n2,5\n3,1\n",
        "k,share\n1,0.5\n2,0.3\n3,0.2\n",
        "1,12000\n2,14000\n3,6500\n4+,900\n",
        "12000 1\n14000 2\n6500 3\n",
        "band,value\n0-4,3000\n5-17,9000\n18+,41000\n",
    ],
)
def test_a_table_of_frequencies_gets_a_warning(file, text):
    assert "looks like a table of frequencies" in warnings_of(file(text))


@pytest.mark.parametrize(
    "text",
    [
        "1,2\n2,3\n3,4\n",
        "1,101\n2,102\n3,101\n",
        "source,target\n1,12000\n2,14000\n3,6500\n",
        "1-1,1-2\n1-2,2-1\n2-1,1-1\n",
        "(0, 1) (1, 2)\n(1, 2) (2, 3)\n",
        "1 2 0.5\n2 3 1.5\n3 1 2.5\n",
        frame(list("abcd"), CONTACTS * (1 - np.eye(4))).to_csv(),
        frame(list("abcd"), CONTACTS * (1 - np.eye(4)) + np.eye(4)).to_csv(),
    ],
)
def test_a_network_gets_no_warning(file, text):
    net2crn.load_network(file(text))  # it is not refused either
    assert warnings_of(file(text)) == ""
