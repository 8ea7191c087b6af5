"""The services that spot prices can be fetched from, each as a description."""

from collections import namedtuple

# `path` asks for one day: see `prices.fetching`. `names` are those of the list, and in its items
# of the time and the price. `per` is the kWh that a price is for, and `shift` the quarters from a
# price's start to its time. The service's days begin `zone` minutes ahead of UTC in winter, and it
# has tomorrow's prices from the hour `ready` of Central European time.
Source = namedtuple(
    "Source",
    ("host", "path", "names", "per", "shift", "zone", "ready", "areas", "currencies", "credit"),
)


def _sister(host: str, areas: str, currencies: str, zone: int = 60) -> Source:
    path = "/api/v1/prices/{year}/{month_day}" + ("_{area}.json" if " " in areas else ".json")
    names = "- time_start {currency}_per_kWh"
    return Source("www." + host, path, names, 1, 0, zone, 13, areas, currencies, host)


def _awattar(country: str) -> Source:
    host, path = "api.awattar." + country.lower(), "/v1/marketdata?start={start}000&end={end}000"
    names = "data start_timestamp marketprice"
    return Source(host, path, names, 1000, 0, 60, 14, country, "EUR", "aWATTar")


def _energy_charts(areas: str, terms: str) -> Source:
    host, path = "api.energy-charts.info", "/price?bzn={area}&start={date}&end={next_date}"
    credit = "Energy-Charts.info, " + terms
    return Source(host, path, "- - -", 1000, 0, 60, 14, areas, "EUR", credit)


_ENERGINET = Source(
    "api.energidataservice.dk",
    "/dataset/DayAheadPrices?start={date}&end={next_date}"
    "&filter=%7B%22PriceArea%22:%5B%22{area}%22%5D%7D"
    "&columns=TimeUTC,DayAheadPrice{currency}&sort=TimeUTC%20asc&limit=200",
    "records TimeUTC DayAheadPrice{currency}",
    1000,
    0,
    60,
    13,
    "DK1 DK2",
    "DKK EUR",
    "Energinet, Energi Data Service (CC BY 4.0)",
)
_PSE = Source(
    "api.raporty.pse.pl",
    "/api/rce-pln?$filter=business_date%20eq%20'{date}'&$select=dtime_utc,rce_pln&$first=200",
    "value dtime_utc rce_pln",
    1000,
    1,
    60,
    14,
    "PL",
    "PLN",
    "Polskie Sieci Elektroenergetyczne (PSE)",
)
_NORDIC = "DK1 DK2 FI NO1 NO2 NO3 NO4 NO5 SE1 SE2 SE3 SE4"
# By the value of `prices.spot`. The area picks among those of one name.
SOURCES = {
    "energi-data-service": (_ENERGINET,),
    "elprisetjustnu": (
        _sister("elprisetjustnu.se", "SE1 SE2 SE3 SE4", "SEK EUR"),
        _sister("elprisenligenu.dk", "DK1 DK2", "DKK EUR"),
        _sister("hvakosterstrommen.no", "NO1 NO2 NO3 NO4 NO5", "NOK EUR"),
        _sister("sahkonhintatanaan.fi", "FI", "EUR", 120),
    ),
    "energy-charts": (
        _energy_charts("AT BE CH DE-LU PL", "from Bundesnetzagentur | SMARD.de (CC BY 4.0)"),
        _energy_charts("FR NL " + _NORDIC, "for private use only"),
    ),
    "awattar": (_awattar("AT"), _awattar("DE")),
    "pse": (_PSE,),
}


def source_for(name: str, area: "str | None") -> "Source | None":
    for source in SOURCES[name]:
        if area in source.areas.split():
            return source
    return None
