"""A quick run of the drawn meters, and proof that it notices what it is there for."""

from dataclasses import replace
from itertools import count, islice

import pytest

import mepsim
from mep import scaling
from mep.tables import system
from mepapp.metering import poller
from mepapp.metering.state import POWER, POWER_LIFE_MS, State
from mepapp.outputs import p1
from mepapp.prepare import witnesses
from mepsim.profile import DataSet
from support import drawn
from support.drawn.judge import OUTPUTS
from support.drawn.stories import draw_story

QUICK_SEEDS = [*range(20), 373, 1803]  # peaks from the history, and gas outside Europe


def stories(wanted):
    return filter(wanted, map(draw_story, count()))


def happenings(story):
    return {story.occasion, *(incident.name for incident in story.incidents)}


def found(verdict, kind):
    return {(fault.output, fault.name) for fault in verdict.faults if fault.kind == kind}


def an_ordinary_minute(profile="gen3.7", **changes):
    return drawn.Story(replace(mepsim.PROFILES[profile], **changes), 1_750_000_000, ending_s=60)


@pytest.mark.parametrize("seed", QUICK_SEEDS)
def test_no_output_has_a_wrong_value_or_lacks_one(seed):
    verdict = drawn.trial(seed)
    assert not verdict.faults, str(verdict)


def test_every_output_is_heard_and_a_story_repeats():
    first, second = (drawn.play(replace(an_ordinary_minute(), gas=True)) for _ in range(2))
    assert set(first.values) == set(OUTPUTS)
    assert min(first.values.values()) > 30
    assert first.values == second.values


def test_the_seeds_reach_every_kind_of_meter_and_story():
    some = [draw_story(seed) for seed in range(300)]
    profiles = [story.profile for story in some]
    assert len(set().union(*map(happenings, some))) == 8 + 7
    assert {profile.firmware[0] for profile in profiles} == {2, 3, 4}
    assert {profile.energy_unit for profile in profiles} == {1, 10, 100}
    assert {len(profile.phases) for profile in profiles} == {1, 2, 3}
    assert {story.overrun for story in some} == {"pad", "cut", 0x04, 0x05}
    assert {story.offset_refusal for story in some} == {None, 0x04}
    assert {story.whole_procedure_tables for story in some} == {False, True}
    for switch in ("han_in_et55", "short_bt03", "long_et21", "has_bt21", "early_et59"):
        assert {getattr(profile, switch) for profile in profiles} == {False, True}


# With a fix taken out


def test_it_catches_a_unit_guessed_from_the_tail_of_et42(monkeypatch):
    async def guessed(description):
        length = (await description.fields(system.ET42))["length"]
        tail = await description.client.read(system.ET42.table, length - 32, 32)
        sections = ((size, system.ET42_REQUIRED.decode(tail[-size:])) for size in range(8, 33))
        return next((section for size, section in sections if section["length"] == size), {})

    story = an_ordinary_minute("gen3.1", demands=(), data_sets=(DataSet((0, 1, 10, 11, 15)),))
    assert not drawn.play(story).faults
    monkeypatch.setattr(scaling, "_required_section", guessed)
    verdict = drawn.play(story)
    assert {output for output, _ in found(verdict, "wrong")} == {
        *("console", "MQTT", "P1", "/api/readings", "/getDashDataWS", "/metrics"),
        *("meterConsumptionTotal", "Shelly", "SunSpec", "HomeWizard"),
    }
    assert any("energy_import_wh is wrong: 182045170" in str(fault) for fault in verdict.faults)


@pytest.mark.parametrize(
    ("incident", "name"), [("set_ratios", "voltage_l1_v current_l1_a"), ("set_zone", "stamp")]
)
def test_it_catches_a_ratio_or_zone_that_is_kept(monkeypatch, incident, name):
    def telling(story):
        plain = not story.profile.missing_tables and story.settings["p1.dialect"] == "dsmr5"
        return plain and [each.name for each in story.incidents] == [incident]

    story = next(stories(telling))
    assert not drawn.play(story).faults
    monkeypatch.setattr(witnesses, "_UNANNOUNCED", ())
    assert found(drawn.play(story), "wrong") & {("P1", each) for each in name.split()}


def test_it_catches_p1_starting_from_half_a_burst(monkeypatch):
    whole_burst = poller.Poller._catch_up

    async def as_it_comes(self, power):
        self.state.put(POWER, power, POWER_LIFE_MS)
        for job in self._jobs:
            self._keep(job.group, await self._run(job), 3 * job.period_ms)
        await whole_burst(self, power)

    monkeypatch.setattr(poller.Poller, "_catch_up", as_it_comes)
    monkeypatch.setattr(p1, "_LONGEST_WAIT_MS", 0)
    starts = islice(stories(lambda story: story.profile.tariffs > 1), 20)
    verdicts = (drawn.play(replace(story, incidents=(), ending_s=12)) for story in starts)
    assert any(("P1", "energy_import_t1_wh") in found(each, "wrong") for each in verdicts)


# With other faults put in


def test_it_catches_a_value_that_outlives_its_expiry(monkeypatch):
    story = replace(an_ordinary_minute(), incidents=(drawn.Incident(10, "silence", (25,)),))
    monkeypatch.setattr(poller, "POWER_LIFE_MS", 20_000)
    assert ("/api/readings", "voltage_l1_v") in found(drawn.play(story), "wrong")


def test_it_catches_a_value_that_is_left_out(monkeypatch):
    put = State.put

    def forgetful(self, group, values, *lives):
        put(self, group, {name: values[name] for name in values.keys() - {"frequency_hz"}}, *lives)

    monkeypatch.setattr(State, "put", forgetful)
    lacking = found(drawn.play(an_ordinary_minute()), "missing")
    with_room = ("console", "MQTT", "/api/readings", "/getDashDataWS", "/metrics")
    with_room += ("Shelly", "SunSpec", "HomeWizard")
    assert lacking == {(each, "frequency_hz") for each in with_room} | {
        ("frequency", "every reading")
    }


@pytest.mark.parametrize(
    ("kind", "used"),
    [("wrong", lambda start, *_: dict.fromkeys(start, 1000)), ("missing", lambda *_: {})],
)
def test_it_catches_a_day_that_is_badly_counted(monkeypatch, kind, used):
    before_midnight = 1_750_024_780
    prices = {"prices.import": [0.3], "prices.export": [0.1]}
    story = replace(an_ordinary_minute(), start=before_midnight, ending_s=70, settings=prices)
    monkeypatch.setattr("mepapp.figures.totals.used", used)
    names = {name for output, name in found(drawn.play(story), kind) if output == "MQTT"}
    assert {"energy_import_today_wh", "energy_export_today_wh", "cost_today"} <= names


def test_it_catches_an_output_that_sends_nothing(monkeypatch):
    monkeypatch.setattr(p1.Telegrams, "build", lambda *_: None)
    assert found(drawn.play(an_ordinary_minute()), "missing") == {("P1", "every reading")}
