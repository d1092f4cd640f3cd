"""The study of each demo: its settings beyond those that all demos share, and its scenarios."""

from saecore.data.demos.activities import ACTIVITY_DOMAINS
from saecore.study.description import Changes

TURNOVER = {
    **ACTIVITY_DOMAINS,
    "frame.period": "month",
    "frame.truth": "true_turnover",
    "sample.y": "turnover",
    "sample.period": "month",
    "source.value": "vat_turnover",
    "source.measures": "proxy",
    "source.period": "month",
    "estimation.estimators": ["direct", "mc", "eblup", "yl", "vifh"],
    "working_model.x": ["annual_turnover"],
    "area_model.z": ["log(annual_turnover)"],
    "selection.x": ["log(annual_turnover)", "log(employees)"],
    "unit_model.x": ["annual_turnover"],
}

INVESTMENT = {
    **ACTIVITY_DOMAINS,
    "frame.truth": "true_investment",
    "sample.y": "investment",
    "source.value": "reported_investment",
    "source.measures": "proxy",
    "estimation.estimators": ["direct", "mc", "eblup", "yl", "vifh"],
    "working_model.x": ["previous_investment"],
    "area_model.z": ["log1p(previous_investment)", "log(annual_turnover)"],
    "selection.x": ["log(employees)", "log(annual_turnover)"],
    "unit_model.x": ["previous_investment", "annual_turnover"],
}
INVESTMENT_SCENARIOS: dict[str, Changes] = {
    "hybrid": {"calibration.x": ["employees"]},
    "linear": {"working_model.kind": "linear"},
}

VACANCIES = {
    "frame.domain": "municipality",
    "frame.label": "municipality_name",
    "frame.region": "region",
    "frame.period": "quarter",
    "frame.truth": "true_vacancies",
    "sample.y": "vacancies",
    "sample.period": "quarter",
    "source.value": "advertisements",
    "source.measures": "proxy",
    "source.period": "quarter",
    "estimation.estimators": ["direct", "mc", "eblup", "yl", "vifh"],
    "working_model.x": ["employees"],
    "area_model.z": ["log(employees)"],
    "selection.x": ["log(employees)", "sector"],
    "unit_model.x": ["employees"],
}
VACANCIES_SCENARIOS: dict[str, Changes] = {"hybrid": {"calibration.x": ["employees"]}}

VAT_ONLY = {
    **ACTIVITY_DOMAINS,
    "frame.truth": "true_turnover",
    "source.value": "turnover",
    "source.measures": "y",
    "estimation.estimators": ["ipw", "ipw_fh", "vifh"],
    "area_model.z": ["log(annual_turnover)"],
    "selection.x": ["log(annual_turnover)", "log(employees)"],
}
VAT_ONLY_SCENARIOS: dict[str, Changes] = {
    "turnover": {"calibration.x": ["annual_turnover"]},
    "turnover-and-employment": {"calibration.x": ["annual_turnover", "employees"]},
}

_LCAL = {"estimation.estimators": ["direct"], "direct.kind": "greg", "direct.x": ["purchases"]}
CUT_OFF = {
    "frame.domain": "province",
    "frame.label": "province_name",
    "frame.region": "region",
    "frame.truth": "true_sales",
    "sample.y": "sales",
    "estimation.estimators": ["direct", "unit_eblup", "ebp"],
    # The paper compares the plain Hájek estimator with LCAL and LCALN, and with the nested-error model.
    "direct.kind": "hajek",
    "working_model.kind": "linear-mixed",
    "working_model.x": ["purchases"],
    "area_model.z": ["log(purchases)"],
    # The EBLUP, of sales, needs the first term; the EBP, of their square root, needs the second.
    "unit_model.x": ["purchases", "sqrt(purchases)"],
    "unit_model.transform": "sqrt",
}
CUT_OFF_SCENARIOS: dict[str, Changes] = {
    "lcal": _LCAL,
    "lcaln": {**_LCAL, "direct.level": "population"},
    "log": {"estimation.estimators": ["ebp"], "unit_model.x": ["log(purchases)"], "unit_model.transform": "log"},
}

_HYBRID = {"calibration.x": ["sex", "age_group"]}
POVERTY = {
    "label": "At-risk-of-poverty rate",
    "frame.domain": "district",
    "frame.label": "district_name",
    "frame.region": "region",
    "frame.truth": "true_poor",
    "sample.y": "poor",
    "estimation.estimators": ["direct", "mc", "eblup"],
    "estimation.parameter": "mean",
    # The paper compares kinds of exact calibration with each other and with Hájek, under a logistic mixed model.
    "direct.kind": "hajek",
    "calibration.soft": False,
    "working_model.kind": "logistic-mixed",
    "working_model.x": ["labour_status", "education", "benefit_months", "log(household_size)"],
    "area_model.z": ["benefit_months"],
    "unit_model.x": ["labour_status", "education", "benefit_months"],
}
POVERTY_SCENARIOS: dict[str, Changes] = {
    "hybrid": _HYBRID,
    "two-level": {**_HYBRID, "calibration.level": "region"},
    "model-free": {**_HYBRID, "calibration.prediction": False},
}


def _variable(name: str, keys: Changes) -> Changes:
    return {f"variables.{name}.{key}": value for key, value in keys.items()}


def _amount(y: str, label: str, proxy: str, last_year: str) -> Changes:
    keys = {
        "label": label,
        "unit": "EUR",
        "frame.truth": f"true_{y}",
        "sample.y": y,
        "source.value": proxy,
        "working_model.x": [last_year],
        "area_model.z": [f"log({last_year})"],
        "unit_model.x": [last_year],
    }
    return _variable(y, keys)


_WAGE_SHARE = {
    "label": "Wage share",
    "unit": "%",
    "estimation.parameter": "ratio",
    "sample.y": "wages",
    "sample.denominator": "turnover",
}
BUSINESS = {
    "frame.domain": ["division", "size_class"],
    "frame.label": "division_name",
    "frame.region": "section",
    "frame.aggregates": ["division", "size_class", ["section", "size_class"]],
    "frame.period": "quarter",
    "sample.period": "quarter",
    "source.measures": "proxy",
    "source.period": "quarter",
    "estimation.estimators": ["direct", "mc", "eblup"],
    "selection.x": ["log(annual_turnover)", "log(employees)"],
    **_amount("turnover", "Turnover", "vat_turnover", "annual_turnover"),
    **_amount("wages", "Wages", "declared_pay", "payroll"),
    **_variable("wage_share", _WAGE_SHARE),
}
