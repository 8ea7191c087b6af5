"""Which setting was meant by a name that is none."""

_SHORTEST_KEY = 16
# What other programs call each. A word with no dot counts in the setting's own section, or in none.
_ALSO_CALLED = (
    ("mqtt.url", "host hostname server broker address ip port uri tls ssl"),
    ("mqtt.user", "username user_name login"),
    ("mqtt.password", "pass passwd pwd"),
    ("mqtt.prefix", "topic base_topic topic_prefix"),
    ("mqtt.ca_file", "ca ca_cert ca_certs cert certificate"),
    ("wifi.ssid", "name network"),
    ("wifi.password", "pass passwd pwd passphrase psk key"),
    ("web.password", "pass passwd pwd"),
    ("network.bind", "host address ip listen web.host web.address web.bind p1.host"),
    ("meter.key", "password mbk mep_key"),
    ("meter.port", "device serial tty url"),
    ("meter.baud", "baudrate baud_rate speed"),
    ("meter.refresh_s", "interval poll_interval"),
    ("prices.import", "price buy kwh per_kwh"),
    ("prices.export", "sell feed_in"),
    ("prices.vat_percent", "vat tax"),
    ("prices.area", "zone region"),
    ("shelly.udp_ports", "enabled port ports udp"),
    ("sunspec.port", "enabled modbus.port"),
    ("screen.type", "model driver"),
    ("screen.clock", "scl sck clk"),
    ("screen.data", "sda mosi"),
    ("mqtt", "broker"),
    ("wifi", "wlan"),
    ("web", "http"),
    ("screen", "display oled"),
)


def explain(name: str, names: "list[str]") -> str:
    """`names` are those of the settings and their sections."""
    meant = _meant(name[:40], names)
    if meant:
        return f"{name!r} is not a setting: did you mean {meant}?"
    if len(name) - name.find(".") > _SHORTEST_KEY:  # it could be a key in the wrong place
        return f"a name of {len(name)} characters is not a setting"
    return f"{name!r} is not a setting"


def _meant(name: str, names: "list[str]") -> "str | None":
    if "." not in name and name.split("_")[0] in names:  # as in mqtt_host
        name = name.replace("_", ".", 1)
    section, _, leaf = name.rpartition(".")
    if section or not any(other.endswith("." + leaf) for other in names):
        for setting, words in _ALSO_CALLED:
            if (leaf if setting.startswith(section + ".") else name) in words.split():
                return setting

    def distance(other: str) -> int:
        misplaced = 1 + _edits(leaf, other.split(".")[-1])
        return min(_edits(name, other), misplaced)

    nearest = min(sorted(names), key=distance)
    return nearest if distance(nearest) <= 3 else None


def _edits(one: str, other: str) -> int:
    """How many letters must be added, dropped or changed to get from one to the other."""
    row = list(range(len(other) + 1))
    for a in one:
        above, row = row, [row[0] + 1]
        for j, b in enumerate(other):
            row.append(min(row[j] + 1, above[j + 1] + 1, above[j] + (a != b)))
    return row[-1]
