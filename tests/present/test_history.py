from saecore.present.history import history_rows
from saecore.review.record.history import Entry, now


def test_settings_are_shown_without_brackets_and_comments_as_typed():
    changes = "title: absent → Poverty ['A'] rate\ncalibration.x: [] → ['age', 'log(size)']\nseed: 1 → 2"
    comment = "seed: absent → ['a']"
    entries = [Entry(time=now(), kind="settings", text=changes), Entry(time=now(), kind="comment", text=comment)]
    assert history_rows(entries)[["kind", "entry"]].to_numpy().tolist() == [
        ["comment", comment],
        ["settings", "title: Poverty ['A'] rate"],
        ["settings", "calibration.x: none → age, log(size)"],
        ["settings", "seed: 1 → 2"],
    ]
