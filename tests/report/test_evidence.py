import numpy as np
import pytest
from scipy import stats

from pdfpipe.report import evidence
from pdfpipe.report.evidence import Verdict


def test_the_paired_test_is_students_on_the_paths_that_did_not_fail():
    a, b = np.random.default_rng(0).normal(size=(2, 5, 12))
    a[0, :4] = np.nan
    expected = stats.ttest_rel(a, b, axis=1, nan_policy="omit").pvalue
    np.testing.assert_allclose(evidence.paired(a - b)[1], expected)


@pytest.mark.parametrize("differences", [[5.0], [np.nan, np.nan], [0.0] * 50, [0.1] * 3])
def test_one_path_no_path_or_a_few_equal_differences_prove_nothing(differences):
    assert evidence.signs(np.array([differences])) == [0]


def test_holm_steps_down_and_stops_at_the_first_miss():
    # The bounds are 0.0125, 0.0167, 0.025 and 0.05.
    assert evidence.holm([0.04, 0.012, 0.03, 0.016]).tolist() == [False, True, False, True]


def test_chance_marks_few_families_of_dependent_cases():
    random = np.random.default_rng(1)
    families = random.normal(size=(600, 1, 6)) + 0.5 * random.normal(size=(600, 40, 6))
    assert np.mean([evidence.signs(each).any() for each in families]) <= 0.05


def test_choosing_the_best_of_many_equal_candidates_is_not_a_finding():
    trials = np.random.default_rng(2).normal(size=(300, 26, 20))
    assert np.mean([evidence.p_least_within(x, np.arange(26) > 0) < 0.05 for x in trials]) <= 0.05


def test_a_winner_beats_every_other_path_by_path_and_never_failed():
    random = np.random.default_rng(3)
    shared = 100 * random.random(30)  # far more than the gaps, so only pairing can see them
    means = np.array([[1, 2, 3], [2, 2, 3], [3, 2, 1]])
    losses = means[..., None] + shared + 0.1 * random.normal(size=(3, 3, 30))
    eligible = np.array([[1, 1, 1], [1, 1, 1], [1, 1, 0]], dtype=bool)
    assert np.argwhere(evidence.winners(losses, eligible)).tolist() == [[0, 0]]


@pytest.mark.parametrize(
    ("cases", "verdict"),
    [([1, 1], "HOLDS"), ([1, 0], "OPEN"), ([1, 0, -1], "FAILS"), ([], "UNTESTED")],
)
def test_a_claim_holds_only_if_every_case_is_for_it(cases, verdict):
    assert evidence.verdict_of(cases) is Verdict[verdict]
