"""Each format declares what it can express, and everything else follows from that."""

import pytest

import net2crn
from net2crn._export import formats
from net2crn._export.formats import Format


@pytest.fixture
def crn():
    return net2crn.reduce("florentine", "sir", blocks=1)


@pytest.fixture
def new_format(monkeypatch):
    added = Format("Toy", (".Toy",), "antimony.antimony_file", methods=("ode",), events=("at",), has_totals=False)
    monkeypatch.setattr(formats, "FORMATS", (*formats.FORMATS, added))


def test_one_entry_adds_a_format_with_its_help_and_its_default_method(crn, new_format, tmp_path):
    net2crn.export(crn, tmp_path / "model.Toy", check=False)
    net2crn.export(crn, tmp_path / "model.ant", method="ode", check=False)
    assert (tmp_path / "model.Toy").read_bytes() == (tmp_path / "model.ant").read_bytes()
    assert formats.formats_help().endswith("or Toy (.Toy).")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "ssa"}, "Toy takes method=.ode.; leave out method=.ssa"),
        ({"totals": True}, "Toy has no totals"),
        ({"when": "I>=3:beta=0"}, "Toy cannot express .*I *>= *3"),
        ({"estimate": "beta"}, "estimate belongs to a PEtab problem"),
    ],
)
def test_a_format_refuses_by_name_what_it_does_not_declare(crn, new_format, tmp_path, options, message):
    with pytest.raises(net2crn.Net2crnError, match=message):
        net2crn.export(crn, tmp_path / "model.toy", check=False, **options)
    assert not list(tmp_path.iterdir())
