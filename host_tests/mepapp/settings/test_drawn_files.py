"""The form, the sample file and the reference, which are drawn from the schema."""

import re

import pytest

from mepapp.platform.textfile import MOST_BYTES
from mepapp.settings import editing, fees, schema, values
from mepcli.settings import sample
from mepcli.settings.__main__ import DRAWN
from mepcli.settings.kinds import kind_of
from mepcli.settings.wording import FEE, GROUPS, WORDS
from support import ROOT


def test_every_setting_is_worded_once():
    worded = [name for group in GROUPS for name in group.settings]
    assert sorted(worded) == sorted(schema.SETTINGS), "see host/mepcli/settings/wording.py"
    assert set(FEE) == set(fees.KEYS)
    assert len({words.label for words in WORDS.values()}) == len(WORDS)
    for name, words in WORDS.items():
        kind = kind_of(schema.SETTINGS[name][0])
        assert set(words.names) <= set(kind.choices), name
        assert bool(words.item) == (kind.name in ("list", "fees")), name


@pytest.mark.parametrize("path", DRAWN)
def test_the_file_is_up_to_date(path):
    assert (ROOT / path).read_text("utf-8") == DRAWN[path](), "run: python -m mepcli.settings"


def test_every_setting_is_documented():
    text = (ROOT / "docs" / "reference" / "settings.md").read_text()
    assert [name for name in schema.SETTINGS if f"`{name}`" not in text] == []


def test_the_limits_that_are_shown_are_those_that_hold():
    for name, (check, _) in schema.SETTINGS.items():
        kind = kind_of(check)
        kind = kind.item or kind
        if kind.lowest is not None:
            check(kind.lowest), check(kind.highest)
            assert name in schema.faults({name: kind.highest + 1})
            assert name in schema.faults({name: kind.lowest - 0.25})


def test_a_list_of_any_whole_numbers_is_understood():
    ports = values.list_of(values.whole(1, 65_535), 4, "ports")
    assert str(kind_of(ports)) == "a list of up to 4, each 1 to 65535"


def test_the_sample_sets_nothing_and_only_its_secrets_must_be_replaced():
    assert set(editing.given(sample.text())) == {"version", "meter.key"}
    assert len(sample.text()) < MOST_BYTES * 2 // 3  # which leaves room for an owner's own
    given = editing.given(re.sub(r'// (?=")', "", sample.text()))
    assert set(given) == set(schema.SETTINGS)
    assert set(schema.faults(given)) == {"meter.key", "web.password", "update.public_key"}
