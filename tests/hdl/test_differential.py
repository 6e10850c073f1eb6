"""A short run of each case in bench/differential, and proof that the harness can fail."""

import dataclasses

import pytest

from bench.differential import CASES, Tally
from bench.differential._harness import Difference
from heartwire.hdl.export import cores
from heartwire.model.design import decoder as decoder_design
from heartwire.sim.engine import Engine


def run(case, tally=None):
    case.run(case.settings[0], case.short, 0, tally or Tally())


@pytest.mark.parametrize("name", cores())
def test_each_core_equals_its_model_on_hostile_input(name):
    assert name in CASES, f"{name} needs a case in bench/differential; see docs/validation/verification.md"
    tally = Tally()
    run(CASES[name], tally)
    assert CASES[name].states
    tally.require(CASES[name].states)


def test_a_fault_planted_in_the_gateware_is_found(monkeypatch):
    """The decoder waits twice as long before it searches, which no clean line would show."""
    monkeypatch.setattr(decoder_design, "PATIENCE", 128)  # the model has taken its own copy by now
    with pytest.raises(Difference, match=r"manchester_decoder with .* seed 0, by clock"):
        run(CASES["manchester_decoder"])


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [(lambda values: values[:-1], "more values"), (lambda values: values + (values == values.max()), "is")],
    ids=["missing", "wrong"],
)
def test_a_result_that_is_missing_or_wrong_is_found(monkeypatch, spoil, complaint):
    exact = Engine.run

    def faulty(*arguments, **inputs):
        outputs = exact(*arguments, **inputs)
        return outputs | {"o_cycle": spoil(outputs["o_cycle"])}

    monkeypatch.setattr(Engine, "run", faulty)
    with pytest.raises(Difference, match=f"o_cycle .*{complaint}"):
        run(CASES["manchester_decoder"])


def test_a_case_must_check_every_output_and_reach_its_states():
    with pytest.raises(AssertionError, match="does not check o_command, o_data, o_error"):
        run(dataclasses.replace(CASES["manchester_decoder"], function=lambda trial: trial.run(1000, rx=1)))
    with pytest.raises(AssertionError, match="never reached: flagged"):
        Tally().require(["flagged"])
