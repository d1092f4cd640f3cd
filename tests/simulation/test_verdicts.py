"""The verdicts, on estimators whose properties are known."""

from dataclasses import replace

import numpy as np
import pytest

from saecore.data.estimates import unavailable
from saecore.present.tables.verdicts import headline, verdicts_html
from saecore.simulation.measures import GROUPS, Simulation, Tally, measure, summed_up
from saecore.simulation.verdicts import Finding, verdicts
from tests.helpers import make_population, make_settings

pytestmark = pytest.mark.filterwarnings("error")

DOMAINS, THRESHOLDS = make_population().domains, make_settings().quality
TRUTH = np.full(len(DOMAINS), 100.0)
UNITS = np.linspace(1, 30, len(DOMAINS))
LABELS = {"base": "base"}


def simulated(samples, true=10.0, claimed=10.0, bias=0.0, shared=0.0, seed=1):
    """Normal errors, of whose variance the domains have the part `shared` in common."""
    rng, rmse = np.random.default_rng(seed), np.full(len(TRUTH), claimed)
    groups = np.zeros((min(GROUPS, samples), 8, len(TRUTH)))
    for number in range(samples):
        value = TRUTH + bias + true * (shared**0.5 * rng.normal() + (1 - shared) ** 0.5 * rng.normal(size=len(TRUTH)))
        interval = {"low": value - 1.96 * rmse, "high": value + 1.96 * rmse}
        found = replace(unavailable(len(TRUTH), "", ""), estimate=value, mse=rmse**2, **interval)
        groups[number % GROUPS] += measure(found, TRUTH, THRESHOLDS)
    tally = Tally("base", "", "mc", DOMAINS, TRUTH, UNITS, groups.sum(axis=0), groups)
    return Simulation((tally,), samples, False, False, ())


@pytest.mark.parametrize(
    ("settings", "answers", "words"),
    [
        ({}, ("yes", "yes", "yes"), "✓ Yes"),
        ({"true": 30.0}, ("no", "no", "no"), "✗ Too confident"),
        ({"claimed": 40.0}, ("yes", "none", "no"), "△ Too cautious"),
        ({"claimed": np.nan}, ("none", "none", "none"), "It gave no interval"),
        ({"true": 0.0, "claimed": 0.0}, ("yes", "yes", "none"), "no error to compare with"),
        ({"samples": 5}, ("unclear", "unclear", "unclear"), "? Unclear"),
    ],
)
def test_the_three_answers(settings, answers, words):
    (found,) = verdicts(simulated(**{"samples": 200} | settings))
    assert (found.coverage, found.false_good.answer, found.claimed_to_true.answer) == answers
    assert words in verdicts_html([found], LABELS)


def test_an_answer_needs_the_whole_interval_on_one_side():
    answers = [Finding(value, 0.02, least=0.9).answer for value in (0.87, 0.89, 0.91, 0.93)]
    assert answers == ["no", "unclear", "unclear", "yes"]


def test_the_figures_are_those_of_the_summary():
    simulation = simulated(40, true=20.0)
    (found,), rows = verdicts(simulation), simulation.domains
    assert found.coverage_small.value == pytest.approx(summed_up(rows[rows.size_class == "small"])["coverage"])
    expected = [summed_up(rows)[name] for name in ("false_good", "claimed_to_true", "good")]
    assert [found.false_good.value, found.claimed_to_true.value, found.good] == pytest.approx(expected)


@pytest.mark.parametrize("shared", [0, 0.8])
def test_the_margins_hold_the_true_values_also_when_domains_err_together(shared):
    found = [verdicts(simulated(40, shared=shared, seed=seed))[0] for seed in range(60)]
    for name, true in (("coverage_rest", 0.95), ("claimed_to_true", 1)):
        values, margins = np.array([(getattr(each, name).value, getattr(each, name).margin) for each in found]).T
        assert np.mean(np.abs(values - true) <= margins) >= 0.85
        assert margins.mean() < 1.5 * 1.96 * values.std()


def test_one_bad_domain_is_not_lost_in_the_average():
    (found,) = verdicts(simulated(400, claimed=12.0, bias=np.r_[np.zeros(len(TRUTH) - 1), 20]))
    assert (found.coverage, found.undercovered, found.falsely_good) == ("yes", 1, 1)
    assert verdicts_html([found], LABELS).count("Fails in 1 of 12 domains") == 2
    assert headline([found], LABELS, 400) == "In the domains, the claimed precision holds on average for MC."


def test_too_cautious_is_worded_apart_from_too_confident():
    cautious, confident = (verdicts(simulated(200, **each)) for each in ({"claimed": 40.0}, {"true": 30.0}))
    assert headline(cautious, LABELS, 200).startswith("Too cautious")
    assert headline(confident, LABELS, 200).startswith("Too confident")
