import pytest

from saecore.base.errors import Notice
from saecore.present.notices import by_kind, in_words


@pytest.mark.parametrize(
    ("message", "worded"),
    [
        ('Use area_model.scale = "relative".', "Use “Area model scale: Relative”."),
        ("Add to selection.x or calibration.x.", "Add to “Participation variables” or “Calibration set”."),
        ("Or working_model.weighted = true.", "Or “Fit with the design weights: Yes”."),
    ],
)
def test_a_setting_is_called_as_on_the_pages(message, worded):
    assert in_words(message) == worded


@pytest.mark.parametrize("message", ["sample.csv, column 'sample.weight'", "frame.id.csv: x", "my-sample.y is 1.5"])
def test_the_name_of_a_file_or_a_column_stays(message):
    assert in_words(message) == message


def test_warnings_are_grouped_with_the_gravest_first_and_none_is_lost():
    notices = [
        Notice("never-seen", "New."),
        Notice("decimal-mark", "Read.", file="a.csv"),
        *(Notice("negative-weights", "Negative.", period=each) for each in "12345"),
        Notice("unavailable", "None.", period="2"),
    ]
    kinds = by_kind(notices)
    assert [[each.text for each in found] for found in kinds.values()] == [
        ["None."],
        ["Negative."],
        ["Read."],
        ["New."],
    ]
    assert kinds["Weights and totals"][0].when == "1, 2, 3 and 2 more" and kinds["Other"][0].periods == ()
