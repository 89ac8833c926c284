from pathlib import Path

import pytest

import net2crn
from net2crn._api.call_text import validate_call
from net2crn._network.process import process_of
from net2crn._public.face import inner

MODEL = 'states = ["S", "I"]\nrules = ["S -> I: \u00b5 * I"]\n[parameters]\n"\u00b5" = 2\n'


@pytest.mark.parametrize(("name", "heading"), [("sis.toml", ""), ("sis", ""), ("in/own.txt", 'name = "sir"\n')])
def test_the_call_in_a_report_loads_the_model_that_was_used(tmp_path, monkeypatch, name, heading):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    Path(name).write_text(heading + MODEL, encoding="utf-8")
    model = net2crn.load_model(Path(name), **{"\u00b5": 3})
    call = validate_call(process_of(inner(net2crn.reduce("karate", model, initial="I=1"))), True, {})
    names = {"net2crn": net2crn}
    exec(call.splitlines()[0], names)
    assert names["model"] == model and str(tmp_path) not in call
