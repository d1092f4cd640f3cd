"""What R, pandas and spreadsheets make of ids, codes and periods when they export a table."""

import pandas as pd
import pytest

from tests.data.files import arrays, frame, linked, notices, refused, sample, source, study, written

IDS = ["99999", "100000", "100001", "200000", "12000000", "12000001"]
AS_R_WRITES = ["99999", "1e+05", "100001", "2e+05", "1.2e+07", "12000001"]


def with_ids(of_frame, of_others):
    ids = pd.Series(of_others)
    return {
        "frame": frame(id=of_frame),
        "sample": sample(id=ids[[0, 3, 4, 5]].tolist()),
        "source": source(id=ids[[0, 1, 5]].tolist()),
    }


@pytest.mark.parametrize("spellings", [(IDS, AS_R_WRITES), (AS_R_WRITES, IDS)])
def test_round_ids_as_r_writes_them_are_linked(spellings):
    assert arrays(linked(**with_ids(*spellings))) == arrays(linked())
    assert set(notices(**with_ids(*spellings))) == {"leading-zeros"}


@pytest.mark.parametrize(("floats", "other"), [(202401.0, "2024-01"), (1.0, "1"), (2024.0, "2024")])
def test_a_period_written_as_a_float_matches(floats, other):
    changes = {"sample.period": "when", "source.period": "when"}
    assert linked(changes, sample=sample(when=floats), source=source(when=other)).period == other


def test_a_code_with_and_without_decimals_is_warned_of():
    assert notices(frame=frame(town=["1", "1", "1.0", "2", "2", "2"]))["similar-codes"].rows == (2,)


@pytest.mark.parametrize("marker", ["NA", ".", "#N/A"])
def test_a_code_that_may_mean_missing_is_kept_with_a_warning(marker):
    codes = ["1", "1", marker, "2", "2", "2"]
    assert marker in linked(frame=frame(town=codes)).domains.codes
    assert notices(frame=frame(town=codes))["missing-as-code"].rows == (2,)
    assert notices({"sample.psu": "psu"}, sample=sample(psu=codes[:4]))["missing-as-code"].rows == (2,)
    assert notices(frame=frame(x=["a", marker, *"abab"]))["missing-as-code"].rows == (1,)


def test_namibia_is_a_country():
    assert not notices(frame=frame(town=["NA", "ZA"] * 3))


@pytest.mark.parametrize("pattern", ["{}%", "€{}", "{},5 €"])
def test_amounts_with_a_sign_do_not_become_indicators_silently(pattern):
    amounts = [pattern.format(each) for each in range(24)]
    register = pd.concat([frame()] * 4).assign(id=[f"{each:03}" for each in range(1, 25)], x=amounts)
    assert "amounts-as-codes" in notices(frame=register)
    assert "amounts-as-codes" not in notices({"frame.categorical": ["x"]}, frame=register)


def test_a_missing_value_may_be_declared_as_a_number():
    declared = study({"source.missing": [9999, -9.5, "x"]}, source=source(value=[9999, -9.5, 5]))
    assert declared.inputs["base"].periods[0].source.value.tolist() == [5]


def test_a_title_as_wide_as_the_table_points_to_the_header():
    titled = b"VAT returns, all firms\n" + written(source())
    assert "set header_row = 2" in str(refused(source=titled))
    assert arrays(linked({"source.header_row": 2}, source=titled)) == arrays(linked())
