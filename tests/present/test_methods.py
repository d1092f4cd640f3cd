import pytest

from saecore.estimators.registry import ESTIMATORS
from saecore.present.report.methods import methods
from saecore.study.description import resolve
from saecore.study.settings import Settings, choices, table_of
from tests.helpers import TABLES, make_settings
from tests.review.studies import AREAS

EVERYTHING = {"estimation.estimators": list(ESTIMATORS), "direct.kind": "greg", "calibration.x": ["x"]}
EVERYTHING |= {"calibration.bounds": [0.2, 5.0]}
CHOSEN = [
    key
    for table in Settings.model_fields
    if (owner := table_of(table))
    for name in owner.model_fields
    if choices(key := f"{table}.{name}") and name not in ("decimal", "estimators")
]


@pytest.mark.parametrize("key", CHOSEN)
def test_every_choice_is_described_differently(key):
    needs = {("estimation.parameter", "ratio"): {"sample.denominator": "t"}}
    supplied = {"replicate_weights.prefix": "w", "replicate_weights.type": "brr"}
    needs |= {("estimation.variance", "supplied"): supplied}
    needs |= {("replicate_weights.type", "fay"): {"replicate_weights.rho": 0.5}}
    needs |= {("replicate_weights.type", "jkn"): {"replicate_weights.rscales": [0.5, 0.5]}}
    needs |= {("replicate_weights.type", "other"): {"replicate_weights.scale": 0.5}}
    needs |= {("publication.rounding", rule): {"publication.digits": 2} for rule in ("decimals", "significant")}
    base = EVERYTHING | (supplied if key.startswith("replicate_weights") else {})
    changes = [base | {key: each} | needs.get((key, each), {}) for each in choices(key)]
    texts = {str(methods(make_settings(each))) for each in changes}
    assert len(texts) == len(choices(key))


@pytest.mark.parametrize(
    ("changes", "heading", "said", "unsaid"),
    [
        ({"estimation.preset": "published"}, "Design variance", "without a finite-population", "stabilised"),
        ({"estimation.preset": "published"}, "IPW", "multiplier bootstrap", "weights of 1"),
        ({"selection.model_error": False}, "IPW", "is left out of the MSE", "is added to"),
        ({"estimation.variance": "linearised"}, "Design variance", "Taylor", "replicate"),
        ({"calibration.prediction": False}, "MC", "Model-free", "predictions"),
        ({"calibration.type": "hajek"}, "MC", "N Σwy/Σw", "number of units"),
        ({"working_model.kind": "knn", "working_model.k": 7}, "Working model", "7 nearest", "regression"),
        ({"area_model.scale": "identity", "area_model.size_effect": False}, "EBLUP", "second-order", "exp("),
        ({"source.measures": "y"}, "IPW", "1/π", "predictions"),
    ],
)
def test_the_words_follow_the_settings(changes, heading, said, unsaid):
    text = methods(make_settings(changes))[heading]
    assert said in text and unsaid not in text


def test_only_what_the_estimators_rest_on_is_described():
    assert list(methods(make_settings(), ["direct"])) == [
        "Data",
        "Direct",
        "Design variance",
        "Aggregates",
        "Quality classes",
    ]
    assert {"MC", "Working model"} <= {*methods(make_settings(), ["eblup"])}
    ready = methods(resolve(AREAS), ["eblup", "mc"])
    assert "size effect" not in ready["EBLUP"] and ready["MC"] == "Not computed: it needs unit-level data."
    source_only = methods(resolve({key: value for key, value in TABLES.items() if not key.startswith("sample")}))
    assert "estimates the proxy and not y" in source_only["IPW"] and "Working model" not in source_only
