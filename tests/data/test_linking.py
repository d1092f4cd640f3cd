"""Linking A, B and the totals to the frame, in one period or several."""

import pandas as pd
import pytest

from saecore.data.linking import matching
from tests.data.files import arrays, frame, linked, notices, refused, sample, source, study

PERIODS = {"sample.period": "when", "source.period": "when"}
TOTALS = {"totals.file": "totals", "totals.domain": "town", "calibration.x": ["staff", "form"]}


def over(make, *periods):
    return pd.concat([make(when=each) for each in periods])


def periods(changes, **tables):
    return study(changes, **tables).inputs["base"].periods


def test_the_clean_study_is_in_canonical_order():
    population = linked(frame=frame().iloc[::-1])
    assert population.domains.codes == ("Bern", "Chur", "Thun")
    assert population.frame.domain.tolist() == [0, 0, 1, 1, 2, 2]
    assert population.frame.variables["x"].tolist() == [1234.5, 20500, 12.25, 7, 0.5, 1500000.75]
    assert (population.sample.row.tolist(), population.sample.y.tolist()) == ([0, 3, 4, 5], [1200.5, 14, 3, 0])
    assert (population.sample.stratum.levels, population.sample.stratum.index.tolist()) == (("s", "l"), [0, 1, 0, 1])
    assert (population.source.row.tolist(), population.source.value.tolist()) == ([0, 2, 5], [1100.25, 20, 5])
    assert not notices()


def test_whole_number_ids_order_by_value_also_among_text_ids():
    ids = ["x1", "10", "9", "0011", "123456789012345678901", "2"]
    population = linked(frame=frame(id=ids, town="Bern"), sample=sample(id=ids[2:]), source=source(id=ids[:3]))
    assert list(population.frame.ids) == ["2", "9", "10", "0011", "123456789012345678901", "x1"]


@pytest.mark.parametrize("size", [2, 4])
def test_a_register_searched_in_parts_links_alike(size, monkeypatch):
    tables = {"sample": sample(id=[1, 4, 5, 6]), "source": source(id=["001", "x", "006"])}
    whole = arrays(linked(**tables))
    monkeypatch.setattr(matching, "_HASHED_AT_ONCE", size)
    assert arrays(linked(**tables)) == whole


@pytest.mark.parametrize(("role", "make"), [("frame", frame), ("sample", sample), ("source", source)])
def test_an_id_twice_is_listed(role, make):
    (problem,) = refused(**{role: pd.concat([make(), make()[:1]])}).problems
    assert "more than once ('001') in 2 rows" in problem.message
    assert (problem.file, problem.rows) == (role, (0, len(make())))
    assert ("source.duplicates" in problem.message) == (role == "source")


def test_repeated_units_of_b_can_be_summed():
    arguments = {"changes": {"source.duplicates": "sum"}, "source": source(id=["001", "002", "001"])}
    assert linked(**arguments).source.value.tolist() == [1105.25, 20]
    assert notices(**arguments)["source-summed"].rows == (0, 2)


def test_units_of_b_outside_the_frame_are_left_out_and_counted():
    table = source(id=["001", "secret", None])
    assert linked(source=table).source.value.tolist() == [1100.25]
    message = notices(source=table)["source-outside-frame"].message
    assert "2 rows (3, 4)" in message
    assert "secret" not in message
    assert "No unit of the source B is left" in str(refused(source=source(id=list("abc"))))


def test_units_of_a_outside_the_frame_are_refused():
    message = str(refused(sample=sample(id=["001", "004", "005", "099"])))
    assert "('099') in row 5. The frame must include every sampled unit" in message


def test_an_empty_value_in_b_puts_the_unit_outside_b():
    table = source(value=[1.0, None, 5.0])
    assert linked(source=table).in_source.tolist() == [True, False, False, False, False, True]
    assert notices(source=table)["source-empty"].rows == (1,)


def test_an_empty_y_is_refused_or_reweighted():
    table, reweight = sample(y=[None, 3.0, 14.0, 0.0]), {"sample.nonresponse": "reweight"}
    assert "sample.nonresponse" in str(refused(sample=table))
    respondents = linked(reweight, sample=table).sample
    assert (respondents.y.tolist(), respondents.weight.tolist()) == ([14, 3, 0], [1, 4, 1])
    assert notices(reweight, sample=table)["nonresponse"].rows == (0,)
    assert "whole stratum (s)" in str(refused(reweight, sample=sample(y=[None, None, 14.0, 0.0])))


def test_all_problems_are_reported_together():
    error = refused(
        sample=sample(weight=[None, 0, -1, 1], y=["1", "2", "3", "1e999"]),
        frame=frame(town=[None, *"abcde"], x=[1, None, 3, 4, 5, 6]),
    )
    found = {(each.file, each.column, each.rows) for each in error.problems}
    assert found == {
        ("sample", "weight", (0,)),
        ("sample", "weight", (1, 2)),
        ("sample", "y", (3,)),
        ("frame", "town", (0,)),
        ("frame", "x", (1,)),
    }


def test_an_empty_auxiliary_value_and_log_of_zero_are_refused():
    assert "column 'x': no value in row 3" in str(refused(frame=frame(x=[1, None, 3, 4, 5, 6])))
    message = str(refused({"selection.x": ["log(x)"]}, frame=frame(x=range(6))))
    assert "selection.x: frame, column 'x': log(x) is undefined for the zeros in row 2. Use log1p(x)" in message


def test_weights_that_do_not_expand_to_the_frame_are_warned_about():
    assert "sum to 4, and do not expand to the frame's 6" in notices(sample=sample(weight=1))["weights-sum"].message


def test_weights_come_from_the_frame_if_absent():
    assert arrays(linked({"sample.weight": None})) == arrays(linked())
    unstratified = {"sample.weight": None, "frame.stratum": None}
    assert linked(unstratified).sample.weight.tolist() == [1.5] * 4
    assert "weights-assumed" in notices(unstratified)
    assert "frame.stratum" in str(refused(unstratified | {"sample.stratum": "h"}, sample=sample(h=list("aabb"))))


def test_a_stratum_with_no_sample_reveals_a_cut_off():
    assert list(notices(sample=sample()[2:])) == ["cut-off"]
    assert "cut off" in notices({"frame.stratum": None}, sample=sample()[2:])["weights-sum"].message
    by_chance = {"changes": {"sample.stratum": "h"}, "sample": sample(h="all"), "frame": frame(size=list("sxssll"))}
    assert not notices(**by_chance)


def test_psu_numbers_reused_across_strata_are_distinct():
    assert linked({"sample.psu": "psu"}, sample=sample(psu=[1, 1, 1, 2])).sample.psu.tolist() == [0, 1, 0, 2]


def test_a_domain_lies_in_one_region():
    table = frame(town=list("aaabbb"), region=list("NNSSSS"))
    (problem,) = refused({"frame.region": "region"}, frame=table).problems
    assert problem.rows == (2,)
    assert "rest of the domain (a)" in problem.message


def test_labels_and_codes_that_look_alike():
    table = frame(town=["01", "1", "01", "2", "1", "2"], name=["One", None, None, "Two", None, "Two"])
    assert linked({"frame.label": "name"}, frame=table).domains.labels == ("One", "1", "Two")
    assert notices(frame=table)["similar-codes"].rows == (1, 4)
    mistyped = frame(form=["trade", "Trade.", "trade", "x", "x", "x"])
    assert notices({"calibration.x": ["form"]}, frame=mistyped)["similar-codes"].rows == (1,)


def test_one_column_cannot_be_both_y_and_weight():
    assert "sample.y and sample.weight both name" in str(refused({"sample.y": "weight"}))


@pytest.mark.parametrize(
    ("of_a", "of_b", "labels"),
    [
        (["2024-01", "2023-12"], ["2024M01", "2023M12"], ["2023-12", "2024-01"]),
        (["Jan 2024", "Dec-23"], ["202401", "12/2023"], ["2023-12", "2024-01"]),
        (["2024-01-31", "2023-12-31"], ["01.01.2024", "01.12.2023"], ["2023-12", "2024-01"]),
        (["2/1/2024", "1/1/2024"], ["2024-2", "2024-1"], ["2024-01", "2024-02"]),
        (["Q1 2024", "2023K4"], ["2024-01-01 00:00:00", "2023-10-01 00:00:00"], ["2023-Q4", "2024-Q1"]),
        (["45292", "45261"], ["2024.01", "2023.12"], ["2023-12", "2024-01"]),
        (["2024", "2023"], ["2024-12-31", "2023-12-31"], ["2023", "2024"]),
        (["2024-01-15", "2024-01-08"], ["15/01/2024", "08/01/2024"], ["2024-01-08", "2024-01-15"]),
        (["wave 10", "wave 2"], ["wave 10", "wave 2"], ["wave 2", "wave 10"]),
    ],
)
def test_period_spellings_match_and_sort_by_time(of_a, of_b, labels):
    table = pd.concat([source(when=of_b[0], value=1.0), source(when=of_b[1], value=2.0)])
    first, second = periods(PERIODS, sample=over(sample, *of_a), source=table)
    assert [first.period, second.period] == labels
    assert (first.source.value[0], second.source.value[0]) == (2, 1)
    assert first.frame is second.frame
    assert first.key != second.key


def test_dates_that_could_be_read_two_ways_are_refused():
    assert "first or second" in str(refused({"sample.period": "when"}, sample=over(sample, "02/03/2024", "04/05/2024")))


def test_periods_in_one_file_but_not_another():
    tables = {"sample": over(sample, "2024-01", "2024-02"), "source": over(source, "2024-02", "2024-03")}
    assert [each.source is None for each in periods(PERIODS, **tables)] == [True, False]
    assert set(notices(PERIODS, **tables)) == {"period-without-source", "period-left-out"}
    assert "no rows for 1 period (2024-01)" in str(
        refused(PERIODS | {"frame.period": "when"}, frame=frame(when="2024-02"), **tables)
    )


def test_files_without_a_period():
    twice, keys = over(sample, "2024-01", "2024-02"), {"sample.period": "when"}
    assert "source-without-period" in notices(keys, sample=twice)
    assert "source.period" in str(refused(keys | {"source.measures": "y"}, sample=twice))
    assert "sample.period" in str(refused({"source.period": "when"}, source=over(source, "2024-01", "2024-02")))
    assert linked({"source.period": "when"}, source=source(when="2024M01")).period == "2024-01"


def test_a_frame_may_change_between_periods():
    keys = PERIODS | {"frame.period": "when"}
    tables = {"sample": over(sample, 2023, 2024), "source": over(source, 2023, 2024)}
    tables["frame"] = pd.concat([frame(when=2023), frame(when=2024, town=list("aaabbb"), x=range(6)).drop(1)])
    first, second = periods(keys, **tables)
    assert arrays(first) == arrays(linked())
    assert (second.domains.codes, second.frame.variables["x"].tolist()) == (("a", "b"), [0, 2, 3, 4, 5])
    assert notices(keys, **tables)["source-outside-frame"].rows == (4,)
    tables["frame"] = pd.concat([frame(when=2023), frame(when=2024).drop(0)])
    assert refused(keys, **tables).problems[0].rows == (4,)


def totals_study():
    totals = pd.DataFrame({"town": ["Thun", "Bern", "Chur"], "staff": [3, 1, 2], "form=a": 1, "form=b": 1})
    return {"sample": sample(staff=[5, 6, 7, 8], form=list("abab")), "totals": totals}


def test_known_totals_follow_the_order_of_the_domains():
    population = linked(TOTALS, **totals_study())
    assert (population.totals.level, population.totals.values["staff"].tolist()) == ("domain", [1, 2, 3])
    assert population.sample.variables["staff"].tolist() == [5, 7, 6, 8]


def test_known_totals_must_be_complete():
    tables = totals_study()
    assert "no row for 1 domain of the frame (Thun)" in str(
        refused(TOTALS, **tables | {"totals": tables["totals"][1:]})
    )
    assert "'form=b'" in str(refused(TOTALS, **tables | {"totals": tables["totals"].drop(columns="form=b")}))
    unsampled = tables["totals"].assign(**{"form=c": [1, None, 1]})
    assert "'form=c': no value in row 3" in str(refused(TOTALS, **tables | {"totals": unsampled}))
    assert "'log(staff)'" in str(refused(TOTALS | {"calibration.x": ["log(staff)"]}, **tables))
    assert "not of the frame" in str(refused(TOTALS | {"working_model.x": ["staff"]}, **tables))


def test_totals_by_region_need_calibration_by_region():
    keys = TOTALS | {"totals.domain": None, "totals.region": "town", "frame.region": "town"}
    assert 'calibration.level = "region"' in str(refused(keys, **totals_study()))
    assert linked(keys | {"calibration.level": "region"}, **totals_study()).totals.level == "region"
