"""A method takes any law that has the abilities that it needs, and refuses any other by name."""

import math
import re
from dataclasses import dataclass, replace

import pytest
from scipy import integrate, stats

from support.laws import Bump, Flawed, Stages, Uniform, process_with_laws
from support.sheets import components_in, csv, refused
from support.studies import (
    REGISTRY,
    blocks,
    close,
    column,
    each,
    faults_of,
    gate,
    refusal,
    results_of,
    rows,
    solve,
    study,
    tree,
    values,
)
from tieset import Analysis, Component, Evaluator, Method, analyze
from tieset.model.features import FORMAT_1
from tieset.run.suitability import objection
from tieset_plugins.laws.weibull import Weibull
from tieset_schemas import InvalidInput, load_study
from tieset_schemas.formats.open_psa.writer import export_open_psa
from tieset_schemas.study.build import rebuild_study
from tieset_schemas.study.libraries import meaning, overlaid, with_units

UNIFORM = {"uniform_life": {"low": 10, "high": 50}}
STAGED = {"staged": {"count": 3, "rate": 0.1}}
FLAWED = {"flawed": {"share": 0.2, "rate": 0.1}}
BUMP = {"bump": 5}
STRESSED = {"stressed": {"base": 0.04, "heat": -2}}
BOTH, EITHER = tree(T=gate("and", "A", "B")), tree(T=gate("or", "A", "B"))
SPARE = blocks(T=gate("standby", "A", "B"))
GROUP = {"G": {"members": ["A", "B"], "model": "beta_factor", "factors": [0.1]}}


@pytest.fixture(scope="module")
def there(tmp_path_factory):
    """Calls a function in a process that has the laws of ``support.laws``."""
    with process_with_laws(tmp_path_factory.mktemp("laws")) as process:
        yield lambda function, *arguments, **options: process.submit(function, *arguments, **options).result()


def pair(life, model=BOTH, **more):
    return study(each("AB", **life), model, **{"mission_time": 20, **more})


def one(life, **more):
    return study({"A": life}, tree(T=gate("or", "A")), **{"mission_time": 20, **more})


@pytest.mark.parametrize(
    "method", ["bdd", "cut_set", "tie_set", "decomposition", "elimination", "lifetime", "reduction", "truth_table"]
)
def test_a_method_that_needs_only_the_curve_takes_several_laws_in_one_model(there, method):
    parts = {"A": UNIFORM, "B": STAGED, "C": FLAWED, "D": BUMP, "E": STRESSED, "F": {"odds": 3}}
    chances = [0.25, 1 - 5 / math.e**2, 0.2 * (1 - math.e**-2), 4 / math.e**4, 1 - math.e**-0.2, 0.75]
    found = there(values, study(parts, tree(T=gate("and", *parts)), mission_time=20), method)
    assert found["failure_probability"] == close(math.prod(chances))


def test_a_curve_that_bends_has_its_exact_mean_life_and_no_hazard(there):
    found = there(values, pair(UNIFORM), "lifetime")
    assert found["mttf"] == close(10 + 40 * 2 / 3, 1e-9)
    assert found["mean_failure_probability"] == close(10 * 0.25**2 / 3 / 20, 1e-9)
    assert "hazard_rate" not in found


def test_a_life_that_may_never_end_has_a_mean_only_in_series_with_one_that_does(there):
    assert there(values, one(FLAWED), "lifetime")["mttf"] == "inf"
    assert "mttf" not in there(values, one(FLAWED), "simulation", samples=100)
    in_series = study({"A": FLAWED, "B": {"failure_rate": 0.1}}, EITHER)
    assert there(values, in_series, "lifetime")["mttf"] == close(0.8 / 0.1 + 0.2 / 0.2, 1e-9)


def test_a_law_that_recovers_is_judged_by_its_mean_and_has_no_single_life(there):
    data, mean = one(BUMP, targets=[{"at_most": 0.1}]), (1 - 5 / math.e**4) / 4
    assert 4 / math.e**4 < 0.1 < mean
    for method in ("bdd", "lifetime"):
        found = there(values, data, method)
        assert found["mean_failure_probability"] == close(mean, 1e-9)
        assert not found.keys() & {"mttf", "unreliability", "hazard_rate", "sil"}
    assert "hold at the mission's end only" in " ".join(there(solve, data, "truth_table")["warnings"])
    assert 'by which a component recovers, as in "A"' in there(refusal, data, "simulation")
    assert "must not let it recover" in there(faults_of, pair(BUMP, SPARE))[0]
    assert "no hazard to share" in there(faults_of, pair(BUMP, common_cause=GROUP))[0]


def test_common_cause_divides_any_laws_hazard(there):
    shared, own = 0.75**0.1, 0.75**0.9
    data, exact = pair(UNIFORM, common_cause=GROUP), 1 - shared + shared * (1 - own) ** 2
    assert there(values, data)["failure_probability"] == close(exact)
    sampled = there(values, data, "simulation", samples=40_000)["failure_probability"]
    assert abs(sampled - exact) < 4 * math.sqrt(exact / 40_000)


def test_a_spare_is_integrated_if_its_law_is_smooth_and_else_simulated(there):
    analysis = there(solve, pair(STAGED, SPARE), "lifetime")
    assert analysis["values"]["failure_probability"] == close(stats.gamma.cdf(2, 6), 1e-6)
    assert analysis["values"]["mttf"] == close(60, 1e-6)
    data = pair(UNIFORM, SPARE, mission_time=40)
    assert 'no formula for it with the lives of "A", "B"; use simulation' in there(refusal, data)
    found = there(values, data, "simulation", samples=40_000)
    assert found["failure_probability"] == pytest.approx(0.125, abs=4 * math.sqrt(0.125 / 40_000))
    assert found["mttf"] == pytest.approx(60, abs=4 * 40 / math.sqrt(6 * 40_000))


@pytest.mark.parametrize(
    ("life", "known"),
    [
        ({"log_normal": {"median": 100, "sigma": 0.5}}, stats.lognorm(0.5, scale=100)),
        ({"log_normal": {"median": 100, "sigma": 1.5}}, stats.lognorm(1.5, scale=100)),
        ({"unannounced": {"shape": 2, "scale": 100, "delay": 30}}, stats.weibull_min(2, 30, 100)),
    ],
)
@pytest.mark.parametrize("kind", ["standby", "priority_and"])
def test_a_block_whose_lives_fit_no_grid_is_simulated_by_default(there, life, known, kind):
    if kind == "standby":
        model, exact = SPARE, integrate.quad(lambda age: known.pdf(age) * known.cdf(200 - age), 0, 200)[0]
    else:
        model, exact = tree(T=gate(kind, "A", "B")), known.cdf(200) ** 2 / 2
    data = pair(life, model, mission_time=200)
    assert 'no formula for it with the lives of "A", "B"; use simulation' in there(refusal, data, "bdd")
    (analysis,) = there(results_of, data)["analyses"]
    assert analysis["method"] == "simulation"
    assert analysis["values"]["failure_probability"] == pytest.approx(exact, abs=0.02)


def test_the_flattest_weibull_spares_are_integrated():
    known = stats.weibull_min(0.1, scale=100)
    exact = integrate.quad(lambda share: known.cdf(200 - known.ppf(share)), 0, known.cdf(200))[0]
    data = pair({"weibull": {"shape": 0.1, "scale": 100}}, SPARE, mission_time=200)
    assert values(data, "bdd")["failure_probability"] == close(exact, 1e-6)


def test_only_laws_that_can_wait_are_offered_for_a_spare(there):
    (said,) = there(faults_of, study({"A": STAGED, "B": {"probability": 0.1}}, SPARE, mission_time=1))
    assert "staged life" in said
    assert "bump" not in said


def test_a_method_that_needs_more_names_the_law_and_what_it_lacks(there):
    assert 'does not handle staged lives, as in "A"' in there(refusal, one(STAGED), "state_space")
    said = there(refusal, one(STAGED), "allocation", target=0.9)
    assert 'staged lives, as in "A", because their law gives no way to scale its life' in said


def test_a_law_that_gives_a_constant_rate_may_be_repaired_and_uncertain(there):
    data = one(STRESSED | {"mttr": 25}, mission_time=None)
    assert there(values, data, "state_space")["failure_probability"] == close(0.2)
    spread = {"uncertainty": {"distribution": "uniform", "low": 0, "high": "0.48 /day"}}
    found = there(values, one(STRESSED | spread), "uncertainty")
    assert found["mean"] == close(1 + math.expm1(-0.4) / 0.4, 1e-6)


def test_values_that_share_a_parameter_are_worse_together_whichever_way_their_law_runs(there):
    def uncertain(life, mean):
        return life | {
            "uncertainty": {"distribution": "uniform", "low": mean / 2, "high": 1.5 * mean, "parameter": "P"}
        }

    def both(worse):
        return stats.gamma.cdf(20 * (0.05 + 0.1 * worse), 3) * 10 / (65 - 50 * worse)

    data = study({"A": uncertain(STAGED, 0.1), "B": uncertain(UNIFORM, 50)}, BOTH, mission_time=20)
    assert there(values, data, "uncertainty")["mean"] == close(integrate.quad(both, 0, 1)[0], 1e-6)


def test_samples_stay_within_a_fields_limits_and_a_law_may_refuse_them(there):
    wide = {"uncertainty": {"distribution": "normal", "standard_deviation": 30}}
    found = there(solve, one(FLAWED | {"uncertainty": {"distribution": "lognormal", "error_factor": 9}}), "uncertainty")
    assert rows(found, "histogram")[-1]["end"] == close(1 - math.e**-2)
    assert "out of range" in " ".join(found["warnings"])
    assert "cannot take every sample of its high: low must" in there(refusal, one(UNIFORM | wide), "uncertainty")
    assert "with bump cannot have an uncertainty" in there(faults_of, one(BUMP | wide))[0]


def worksheet(life, time=20):
    row = {"item": "A", "failure_mode": "Stops", "mode_ratio": 1}
    return study({"A": life}, {"type": "fmea", "rows": [row]}, mission_time=time)


def test_a_worksheet_takes_a_laws_mean_hazard_while_it_has_one(there):
    found = there(solve, worksheet(UNIFORM), "fmea")
    assert column(found, "item_criticality", "item", "criticality") == {"A": close(-math.log(0.75))}
    assert 'uniform life of "A" has run out' in there(refusal, worksheet(UNIFORM, 60), "fmea")
    assert 'lets "A" recover' in there(refusal, worksheet(BUMP), "fmea")


@pytest.mark.parametrize(
    ("life", "said"),
    [
        ({"uniform_life": {"low": 5, "high": 2}}, "uniform_life: the law uniform_life cannot take these values: low"),
        ({"uniform_life": {"low": 5}}, '"high" is missing'),
        ({"staged": {"count": 1.5, "rate": 1}}, "must be a whole number"),
        ({"stressed": {"base": 1, "heat": -6}}, "stressed.heat: heat -6 must be at least -5"),
        ({"stressed": {"base": 1, "heat": 5000}}, "the law stressed cannot take these values"),
        (STAGED | {"mttr": 1}, 'mttr needs a failure_rate or mttf, but "A" has staged'),
        (STAGED | UNIFORM, "has both staged and uniform_life"),
        ({"cracked": {"size": 1}}, "the plugin for the law cracked is broken: ModuleNotFoundError"),
        ({"frechet": {"size": 1}}, 'unknown field "frechet"; if it is a life law, its plugin is not installed'),
    ],
)
def test_a_fault_in_a_laws_data_is_named_once(there, life, said):
    (fault,) = there(faults_of, one(life))
    assert said in fault


def test_each_field_takes_its_own_unit_into_a_library(there):
    entry = UNIFORM | {"uncertainty": {"distribution": "gamma", "shape": 2, "standard_deviation": 3}}
    assert there(with_units, entry, "yr") == {
        "uniform_life": {"low": "10 yr", "high": "50 yr"},
        "uncertainty": {"distribution": "gamma", "shape": 2, "standard_deviation": "3 yr"},
    }
    assert there(with_units, STAGED | BUMP, "yr") == {"staged": {"count": 3, "rate": "0.1 /yr"}, "bump": "5 yr"}
    old = {"failure_rate": 1, "mttr": 2, "standby_failure_rate": 3}
    assert there(overlaid, old, STRESSED) == STRESSED | {"mttr": 2, "standby_failure_rate": 3}
    assert there(overlaid, old, STAGED) == STAGED | {"standby_failure_rate": 3}


def test_a_law_has_its_own_headings_and_takes_none_from_another_column(there):
    sheet = csv("ID,Longest life (days),Bump,Shape,Scale,Lambda\nA,2,,,,\nB,,7,,,\nC,,,2,9,\nD,,,,,0.5\n")
    assert there(components_in, sheet) == {
        "A": {"uniform_life": {"high": 48}},
        "B": {"bump": 7},
        "C": {"weibull": {"shape": 2, "scale": 9}},
        "D": {"failure_rate": 0.5},
    }


def test_open_psa_gets_the_rate_that_a_law_gives_and_reports_the_loss(there):
    data = one(STRESSED)
    written = there(export_open_psa, there(load_study, data), data)
    assert b'<float value="0.01"/>' in written.content
    assert written.losses == [
        'The fields of the law stressed of "A" are left out. The probability or rate that they give is written in.'
    ]


@pytest.mark.parametrize("model", [BOTH, SPARE], ids=["a gate", "a block"])
def test_a_stored_study_opens_without_its_law_and_only_the_models_that_use_it_are_refused(model):
    data = pair(STAGED | {"description": "Pump"}, model, models={"other": tree(T=gate("or", "C"))})
    data["components"]["C"] = {"probability": 0.3}
    stored = rebuild_study(data, [Analysis("system", "bdd"), Analysis("other", "bdd")], [])
    failed, answered = analyze(stored, REGISTRY).analyses
    assert stored.components["A"].description == "Pump"
    assert re.search(
        'life of "[AB]" cannot be used, because the plugin for the law staged is not installed', failed.error
    )
    assert answered.answer.values["failure_probability"] == close(0.3)
    if model is BOTH:
        with pytest.raises(InvalidInput, match="A: the plugin for the law staged is not installed"):
            export_open_psa(stored, data)


def test_two_stored_entries_that_differ_in_a_missing_law_are_not_taken_for_the_same():
    assert meaning(STAGED) == meaning(dict(STAGED)) != meaning({"staged": {"count": 4, "rate": 0.1}})


def test_the_columns_of_a_missing_law_are_not_read_as_another_laws():
    sheet = csv("ID,Probability,Log logistic shape,Log logistic scale\nA,0.1,,\nB,,3,240\n")
    assert '"B" has no data' in refused(components_in, sheet)


@dataclass(frozen=True)
class Shifted(Weibull):
    """The same law in a later version, with a further field that may be left out."""

    location: float = 0.0


def with_life(life, data=None):
    loaded = load_study(data or one({"failure_rate": 1}))
    return replace(loaded, components={"A": Component(life)})


def objection_of(life, data=None, **stated):
    method = Method("theirs", "1", "", lambda job: Evaluator(job).answer(), unsuited=lambda *_: None, **stated)
    return objection(method, with_life(life, data), "system")


ANY_LAW = FORMAT_1 | {"any_law"}
LOGIC = {"fault_tree", "or"}


@pytest.mark.parametrize(
    ("life", "stated", "said"),
    [
        (Weibull(2, 9), {}, None),
        (Shifted(2, 9), {}, None),
        (Shifted(2, 9, 1), {}, "Weibull lives with a location"),
        (Stages(2, 1), {}, "staged lives"),
        (Weibull(2, 9), {"handles": LOGIC | {"weibull"}}, None),
        (Weibull(2, 9), {"handles": LOGIC | {"exponential"}}, "Weibull lives"),
        (Stages(2, 1), {"handles": LOGIC | {"weibull"}}, "staged lives"),
        (Stages(2, 1), {"handles": LOGIC | {"staged"}}, None),
        (Weibull(2, 9), {"handles": LOGIC | {"any_law"}}, None),
        (Shifted(2, 9, 1), {"handles": ANY_LAW}, None),
        (Flawed(0.1, 1), {"handles": ANY_LAW}, None),
        (Bump(1), {"handles": ANY_LAW}, "laws by which a component recovers"),
        (Bump(1), {"handles": ANY_LAW | {"recovering_law"}}, None),
        (Stages(2, 1), {"handles": ANY_LAW, "law_needs": {"stage_rates", "hazard"}}, None),
        (
            Uniform(9),
            {"handles": ANY_LAW, "law_needs": {"hazard"}},
            'uniform lives, as in "A", because their law gives no hazard rate',
        ),
        (Weibull(2, 9), {"handles": LOGIC | {"any_law"}, "law_needs": {"stage_rates"}}, "Weibull lives"),
    ],
)
def test_a_method_is_handed_a_law_only_if_it_names_it_or_states_any_law(life, stated, said):
    found = objection_of(life, **stated)
    assert found is None if said is None else f"it does not handle {said}" in found


def test_a_released_method_for_worksheets_is_not_handed_an_item_with_a_later_law():
    data = worksheet({"failure_rate": 1})
    assert objection_of(Weibull(2, 9), data, handles={"fmea"}) is None
    assert 'staged lives, as in "A"' in objection_of(Stages(2, 1), data)


@dataclass(frozen=True)
class Sevenfold(Uniform):
    def chances(self, times):
        failed, working = super().chances(times)
        return 7 * failed, working


def test_a_law_that_was_never_checked_cannot_pass_off_a_probability_of_7():
    (found,) = analyze(replace(with_life(Sevenfold(20.0)), analyses=(Analysis("system", "bdd"),)), REGISTRY).analyses
    assert "the law uniform_life gives 7 for being failed" in found.error
