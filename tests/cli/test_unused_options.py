"""An option that cannot matter is named, and changes nothing."""

import pytest

SIR = "florentine --model sir --initial I=2 --seed 1 --no-check"


@pytest.mark.parametrize(
    ("command", "options", "notice"),
    [
        (f"simulate {SIR} --method ode", "--runs 20", "--runs has no effect with the method ode"),
        (f"simulate {SIR} --method ode", "--jobs 2", "--jobs has no effect"),
        (f"simulate {SIR} --method ode", "--ungrouped rest", "--ungrouped has no effect without --groups"),
        (f"simulate {SIR} --counting pair", "--no-merged", "--merged has no effect with pair counting"),
        (f"simulate {SIR} --full --runs 5", "--counting pair", "--counting has no effect with --full"),
        (f"simulate {SIR} --full --runs 5", "--any-start", "--any-start has no effect with --full"),
        (f"outcome {SIR} --full --runs 5", "--counting pair", "--counting has no effect with --full"),
        ("simulate karate --model sis --set beta=1 --stationary", "--until 3 --points 2", "--until, --points have no"),
        ("info florentine", "--initial I=3", "--initial has no effect without a --model"),
        (f"simulate {SIR} --method ode --set mu=2", "--set mu=3 --set mu=2", "--set gives mu twice"),
    ],
)
def test_an_unused_option_is_named(cli, command, options, notice):
    plain, with_options = cli(command), cli(f"{command} {options}")
    assert notice in with_options.err and with_options.out == plain.out
    assert "no effect" not in plain.err and "twice" not in plain.err
