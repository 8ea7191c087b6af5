"""Reports what each settings file named on the command line comes to."""

import json
import sys

from mepapp import settings
from mepapp.platform import SettingsError


def outcome(path):
    try:
        chosen = settings.load(path)
    except SettingsError as error:
        return str(error)
    return [chosen["meter.key"].hex(), chosen["meter.security"], chosen["meter.refresh_s"]]


if __name__ == "__main__":
    print(json.dumps([outcome(path) for path in sys.argv[1:]]))
