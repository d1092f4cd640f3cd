"""Quick versions of the papers' simulations in docs/validation.md."""

import numpy as np
import pytest

from benchmarks.papers import TABLE_4, TABLES_8, cut_off_table, table_4


def test_table_4_of_the_hybrid_calibration_paper():
    found = table_4(60)
    for key, printed in TABLE_4.items():
        assert found[key][1:] == pytest.approx(printed[1:], rel=0.15), key
    assert found["ht", "MFC"][0] > found["ht", "HC"][0] > found["ht", "HC2"][0]


@pytest.mark.parametrize("number", TABLES_8)
def test_under_a_cut_off_direct_is_most_biased_and_eblup_most_accurate(number):
    slopes, printed = TABLES_8[number]
    bias, rrmse = cut_off_table(slopes, 300).T
    assert bias[0] == pytest.approx(printed[0][0], rel=0.1)
    assert bias[0] > bias[2] > max(bias[1], bias[3])
    assert np.argmin(rrmse) == 3
