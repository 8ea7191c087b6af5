"""Decodes the telegrams in a file, each a line of JSON: [hex, info]. Runs on both runtimes."""

import json
import sys

from mep.mbus.telegram import BadTelegram, decode


def outcome(text, info):
    try:
        telegram = decode(bytes.fromhex(text), info)
    except BadTelegram as error:
        return str(error)
    numbers = [[record.value, record.exponent] for record in telegram.records]
    return [telegram.as_dict(), telegram.summary(), numbers]


if __name__ == "__main__":
    # Outcomes are printed one by one, so that the heap holds only one telegram at a time.
    print("[", end="")
    with open(sys.argv[1]) as file:
        for index, line in enumerate(file):
            print("," if index else "", json.dumps(outcome(*json.loads(line))), end="")
    print("]")
