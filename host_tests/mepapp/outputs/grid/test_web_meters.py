"""The Shelly and the HomeWizard on the web port, judged by their own clients and a real device."""

import json

import aiohttp
import pytest
from aioshelly.common import get_info
from dsmr_parser import telegram_specifications
from dsmr_parser.parsers import TelegramParser
from homewizard_energy import HomeWizardEnergy
from homewizard_energy.errors import RequestError

from mep.description import Description
from support import fuzz, public
from support.grid import Site, shelly_request


@pytest.mark.real_time
async def test_aioshelly_takes_it_for_a_pro_3em():
    async with Site() as site, aiohttp.ClientSession() as session:
        info = await get_info(session, "127.0.0.1", port=site.web)
        assert await get_info(session, "127.0.0.1", info["mac"], site.web) == info
    assert (info["gen"], info["auth_en"], info["model"]) == (2, False, "SPEM-003CEBEU")
    assert info["id"] == "shellypro3em-" + info["mac"].lower()


def strangers(ours, real, path=""):
    """The members that a real device lacks, or has with another type."""
    if isinstance(ours, dict) and isinstance(real, dict):
        return [each for k in ours for each in strangers(ours[k], real.get(k, ...), f"{path}/{k}")]
    return [] if type(ours) is type(real) or (ours is None and real is not ...) else [path]


@pytest.mark.parametrize(
    ("path", "sample", "least"),
    [
        ("/shelly", "shelly", 12),
        ("/rpc/Shelly.GetDeviceInfo", "shelly", 12),
        ("/rpc/Shelly.GetStatus", "status", 4),
        ("/rpc/Shelly.GetConfig", "config", 4),
        ("/rpc/EM.GetStatus?id=0", "status em:0", 19),
        ("/rpc/EM.GetConfig?id=0", "config em:0", 4),
        ("/rpc/EMData.GetStatus?id=0", "status emdata:0", 3),
    ],
)
async def test_a_shellys_fields_are_a_real_devices(path, sample, least):
    real = json.loads(public("shelly-pro-3em.json"))
    for key in sample.split():
        real = real[key]
    async with Site() as site:
        status, _, ours = await site.http(path)
    assert (status, len(ours), strangers(ours, real)) == (200, least, [])


async def test_a_call_is_the_same_by_get_by_post_and_as_a_frame():
    async with Site() as site:
        *_, result = await site.http("/rpc/EM.GetStatus?id=0")
        assert (await site.http("/rpc/em.getstatus", b'{"id": 0}'))[2] == result
        frame = {"id": 'a"', "src": "</script>\n", "method": "EM.GetStatus"}
        *_, reply = await site.http("/rpc", json.dumps(frame).encode())
        *_, energy = await site.http("/rpc/EMData.GetStatus")
        *_, listed = await site.http("/rpc/Shelly.ListMethods", b"")
        for method in listed["methods"]:
            assert (await site.http(f"/rpc/{method}"))[0] == 200
        truth = site.sim.truth()
    assert (reply["id"], reply["dst"], reply["result"]) == (frame["id"], frame["src"], result)
    assert [result[f"{x}_act_power"] for x in ("a", "b", "c", "total")] == [1200, -800, 0, 400]
    assert (result["b_current"], result["b_pf"]) == (truth["current_l2_a"], -0.992)
    assert energy["total_act"] == pytest.approx(truth["energy_import_wh"], abs=2)
    assert energy["total_act_ret"] == truth["energy_export_wh"]
    assert "EM1.GetStatus" not in listed["methods"]  # evcc would take the total for each phase


@pytest.mark.parametrize(
    ("method", "path", "body", "status"),
    [
        ("GET", "/rpc/Shelly.Reboot", None, 404),
        ("GET", "/rpc/EM.GetStatus?id=1", None, 404),
        ("GET", "/rpc/EM.GetStatus?id", None, 400),
        ("GET", "/rpc", None, 400),
        ("POST", "/rpc", b"[]", 400),
        ("POST", "/rpc/EM.GetStatus", b"\xff", 400),
        ("POST", "/rpc", b" " * 257, 413),
        ("PUT", "/rpc", b"{}", 405),
        ("GET", "/api/v1/state", None, 404),
        ("PUT", "/api/v1/data", b"{}", 405),
    ],
)
async def test_what_we_do_not_offer_is_refused(method, path, body, status):
    async with Site() as site:
        assert (await site.http(path, body, method))[0] == status


async def test_a_damaged_frame_is_answered_or_refused():
    async with Site() as site:
        for draw in fuzz.draws(80):
            body = fuzz.damaged(draw, shelly_request(), [b"null", b"[]", b'"', b"\\ud800", b"1.5"])
            assert (await site.http("/rpc", body))[0] in (200, 400, 404, 413)


async def test_they_are_off_by_default():
    async with Site(shelly__http=None, homewizard__enabled=None) as site:
        assert [(await site.http(path))[0] for path in ("/shelly", "/api/v1/data")] == [404, 404]


@pytest.mark.real_time
async def test_homewizards_client_reads_the_meter_and_fails_without_a_reading():
    async with Site() as site, HomeWizardEnergy(f"127.0.0.1:{site.web}") as client:
        device, data, truth = await client.device(), await client.data(), site.sim.truth()
        site.state.set_han(False)
        with pytest.raises(RequestError, match="503"):
            await client.data()
    assert (device.product_type, device.api_version, len(device.serial)) == ("HWE-P1", "v1", 12)
    assert (data.unique_meter_id, data.meter_model) == (truth["meter_serial"], truth["meter_model"])
    assert (data.active_power_w, data.active_power_l1_w) == (400, 1200)
    assert (data.active_power_l2_w, data.active_current_l2_a) == (-800, -truth["current_l2_a"])
    assert (data.active_voltage_l3_v, data.active_frequency_hz) == (229.25, 50.02)
    for way in ("import", "export"):
        kwh = pytest.approx(truth[f"energy_{way}_wh"] / 1000, abs=0.004)
        assert getattr(data, f"total_energy_{way}_kwh") == kwh
        assert sum(getattr(data, f"total_energy_{way}_t{n}_kwh") for n in (1, 2, 3, 4)) == kwh


async def test_a_meter_without_tariffs_has_everything_on_the_first(monkeypatch):
    blocks = Description.energy_blocks

    async def only_totals(description):
        return (await blocks(description))[0], []

    monkeypatch.setattr(Description, "energy_blocks", only_totals)
    async with Site("gen3.1") as site:
        *_, data = await site.http("/api/v1/data")
    assert data["total_power_import_t1_kwh"] == data["total_power_import_kwh"] > 0
    assert not {"total_power_import_t2_kwh", "active_power_l1_w"} & data.keys()


async def test_homewizards_telegram_is_a_p1_telegram():
    async with Site() as site:
        status, kind, text = await site.http("/api/v1/telegram")
    telegram = TelegramParser(telegram_specifications.V5).parse(text.decode(), throw_ex=True)
    assert (status, kind) == (200, "text/plain")
    assert 1000 * telegram.CURRENT_ELECTRICITY_USAGE.value == 400
