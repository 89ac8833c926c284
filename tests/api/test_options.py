"""The table of options, what follows from it, and the keywords `sweep` and `seed`."""

import ast
import inspect
import pickle
import pydoc
import shutil
import subprocess
import sys
import typing
import warnings
from pathlib import Path

import numpy as np
import pytest

import net2crn
from net2crn._api.arguments import OutcomeKeywords, Setup, SimulationKeywords
from net2crn._api.options import OPTIONS
from net2crn._api.scenario_notices import ScenarioNotices
from net2crn._cli.commands import net2crn_command
from net2crn._errors import held_notices, notify
from net2crn._messages import Option

PACKAGE = Path(net2crn.__file__).parent
PUBLIC = [getattr(net2crn, name) for name in net2crn.__all__]
FUNCTIONS = [member for member in PUBLIC if inspect.isfunction(member)]
REDUCING = ["reduce", "simulate", "sweep", "outcome", "compare", "validate", "fit", "info"]
SIR = {
    "states": ["S", "I", "R"],
    "rules": ["S -> I: beta * I", "I -> R: mu"],
    "parameters": {"beta": 0.4, "mu": 1},
    "initial": {"I": 1},
    "scenarios": {"nothing": {}, "masks": {"set": {"beta": "beta / 2"}}},
}
RUNS = {"full": True, "runs": 20, "until": 2}


def keywords_of(function):
    return inspect.signature(function).parameters


@pytest.mark.parametrize("name", REDUCING)
def test_help_shows_and_describes_every_option(name):
    function = getattr(net2crn, name)
    text = pydoc.render_doc(function, renderer=pydoc.plaintext)
    assert "**setup" not in text
    for option, spec in OPTIONS.items():
        assert keywords_of(function)[option].default is spec.default
        assert f"\n    {option} : " in text
    assert pickle.loads(pickle.dumps(function)) is function


def test_only_the_parameters_of_a_model_are_left_open():
    kinds = {function.__name__: [entry.kind for entry in keywords_of(function).values()] for function in FUNCTIONS}
    assert [name for name in kinds if inspect.Parameter.VAR_KEYWORD in kinds[name]] == ["load_model"]


@pytest.mark.parametrize(("name", "overload"), [("simulate", SimulationKeywords), ("outcome", OutcomeKeywords)])
def test_the_overloads_and_sweep_take_what_the_function_takes(name, overload):
    keywords = dict(keywords_of(getattr(net2crn, name)))
    del keywords["source"], keywords["model"], keywords["sweep"]
    assert typing.get_type_hints(overload) == {keyword: entry.annotation for keyword, entry in keywords.items()}
    assert keywords.keys() <= keywords_of(net2crn.sweep).keys()


def test_a_setup_takes_only_its_options_and_never_changes():
    setup = Setup(blocks=2)
    assert setup.changed(merged=False).given == {"blocks": 2, "merged": False}
    with pytest.raises(AttributeError):
        setup.blocks = 3
    with pytest.raises(TypeError, match="block"):
        Setup(block=2)


@pytest.mark.slow
def test_a_new_row_of_the_table_reaches_every_face_and_help_stays_light(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "net2crn", ignore=shutil.ignore_patterns("__pycache__"))
    table = tmp_path / "net2crn" / "_api" / "options.py"
    row = '    seats: Annotated[int | None, Spec(heading="Times", metavar="N", help="Chairs in a room.")]\n'
    table.write_text(table.read_text("utf-8").replace("    r0: ", row + "    r0: ", 1), "utf-8")
    program = """
import contextlib, sys, net2crn
from net2crn._cli import main
with contextlib.suppress(SystemExit):
    main(["fit", "--help"])
assert not {"numpy", "sympy", "scipy", "networkx"} & sys.modules.keys()
print(net2crn.reduce.__doc__)
main(["info", "karate", "--seats", "3"])
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert "--seats N" in done.stdout.partition("Times:")[2].partition("Model:")[0], done.stderr
    assert "seats : int, optional\n    Chairs in a room." in done.stdout
    assert "--seats needs a --model" in done.stderr


def named_options():
    """Yield the place, the name and the constant values of each option that a message in the source names."""
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name)):
                continue
            place = f"{path.name}:{node.lineno}"
            if node.func.id == "Option" and isinstance(node.args[0], ast.Constant):
                name, *values = (argument.value for argument in node.args if isinstance(argument, ast.Constant))
                yield place, name, values
            elif node.func.id == "notify_unused":
                yield from ((place, keyword.arg, []) for keyword in node.keywords if keyword.arg)


def choices_in(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return set(typing.get_args(annotation))
    return {choice for member in typing.get_args(annotation) for choice in choices_in(member)}


def test_messages_name_real_keywords_flags_and_choices():
    annotations = {}
    for function in [*FUNCTIONS, net2crn.Result.plot]:
        for name, parameter in keywords_of(function).items():
            annotations.setdefault(name, []).append(parameter.annotation)
    parameters = [parameter for command in net2crn_command.commands.values() for parameter in command.params]
    flags = {flag for parameter in parameters for flag in parameter.opts + parameter.secondary_opts}
    named = list(named_options())
    assert len(named) > 200
    for place, name, values in named:
        assert name in annotations, place
        choices = set().union(*map(choices_in, annotations[name]))
        for value in values:
            if isinstance(value, bool):
                assert {bool, bool | None} & set(annotations[name]), place
            elif choices:
                assert value in choices, place
        if name != "over":  # only Python has this second name for a sweep
            assert Option(name, *values[:1]).flag.split()[0] in flags, place


def test_a_refusal_names_the_keyword_for_the_risk_of_each_node(tmp_path):
    with pytest.raises(net2crn.Net2crnError, match=r'^by_node needs method="ssa"'):
        net2crn.outcome("complete:5", SIR, full=True, method="exact", by_node=tmp_path / "risk.csv")


@pytest.mark.parametrize("name", ["simulate", "outcome"])
def test_a_sweep_is_the_function_at_each_value(name):
    function = getattr(net2crn, name)
    swept = function("karate", SIR, sweep={"beta": [0.1, 0.6]}, seed=1, **RUNS)
    assert swept.settings == ({"beta": 0.1}, {"beta": 0.6})
    for setting, result in zip(swept.settings, swept.results):
        assert result.to_frame().equals(function("karate", SIR, set=setting, seed=1, **RUNS).to_frame())
    assert swept.to_csv() == net2crn.sweep("karate", SIR, over={"beta": [0.1, 0.6]}, of=name, seed=1, **RUNS).to_csv()
    with pytest.raises(net2crn.Net2crnError, match="a sweep needs"):
        function("karate", SIR, sweep={})


def test_compare_takes_a_sweep_by_either_name():
    values = {"mu": [1, 2]}
    table = net2crn.compare("karate", SIR, sweep=values, seed=1, **RUNS)
    assert len(table.to_frame()) == 4
    assert table.to_csv() == net2crn.compare("karate", SIR, over=values, seed=1, **RUNS).to_csv()
    with pytest.raises(net2crn.Net2crnError, match="only one of them"):
        net2crn.compare("karate", SIR, sweep=values, over=values)


def test_a_generator_gives_a_new_seed_at_each_call_and_the_result_records_it():
    generator = np.random.default_rng(5)
    first, second = (net2crn.simulate("karate", SIR, seed=generator, **RUNS) for _ in range(2))
    assert first.to_csv() != second.to_csv()
    for seed in (first.seed, np.random.default_rng(5)):
        assert net2crn.simulate("karate", SIR, seed=seed, **RUNS).to_csv() == first.to_csv()


def exported(seed):
    net2crn.export(net2crn.reduce("karate", SIR), "model.omex", seed=seed, check=False)
    return Path("model.omex").read_bytes()


RANDOM = {"partition": "random", "blocks": 2}
DATA = {"data": {"time": [1, 2, 3], "I": [4, 5, 3]}, "estimate": "beta", "initial": "I=3"}
SEEDED = {
    "reduce": lambda seed: net2crn.reduce("karate", SIR, seed=seed, **RANDOM).mapping,
    "info": lambda seed: net2crn.info("karate", seed=seed, **RANDOM),
    "export": exported,
    "sweep": lambda seed: net2crn.sweep("karate", SIR, over={"mu": [1, 2]}, seed=seed, **RUNS).to_csv(),
    "outcome": lambda seed: net2crn.outcome("karate", SIR, seed=seed, **RUNS).to_dict(),
    "compare": lambda seed: net2crn.compare("karate", SIR, seed=seed, **RUNS).to_csv(),
    "validate": lambda seed: net2crn.validate("karate", SIR, seed=seed, blocks=1, runs=20, until=1).to_dict(),
    "fit": lambda seed: net2crn.fit("karate", SIR, seed=seed, blocks=1, runs=20, **DATA).to_dict(),
}


@pytest.mark.parametrize("name", SEEDED)
def test_every_function_with_a_seed_takes_a_generator(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert {function.__name__ for function in FUNCTIONS if "seed" in keywords_of(function)} == {"simulate", *SEEDED}
    number = net2crn.simulate("karate", SIR, seed=np.random.default_rng(5), **RUNS).seed
    assert SEEDED[name](np.random.default_rng(5)) == SEEDED[name](number)


def test_only_warnings_that_declare_one_topic_are_merged():
    with held_notices() as given, ScenarioNotices(["a", "b"]) as notices:
        for scenario, figure in (("a", 1), ("b", 2)):
            with notices.of(scenario):
                notify(f"{figure} runs went on.", net2crn.AccuracyWarning, topic="unfinished")
                notify(f"group {figure} is empty.", net2crn.AccuracyWarning)
    assert [notice.message for notice in given] == [
        "in 'a', 1 runs went on. The same holds, with other figures, in 'b'.",
        "in 'a', group 1 is empty.",
        "in 'b', group 2 is empty.",
    ]


def test_a_warning_names_its_scenario_once():
    model = SIR | {"scenarios": {"nothing": {}, "vaccine": {"set": {"beta": 0.4}}}}
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        net2crn.compare("karate", model, seed=1, **RUNS)
    (message,) = (str(notice.message) for notice in given if "changes nothing" in str(notice.message))
    assert message.startswith("the scenario 'vaccine' changes nothing")
