"""What each setting makes of each value in a file's JSON list. Runs on both runtimes."""

import json
import sys

from mepapp.platform.textfile import read_text
from mepapp.settings import jsontext, schema


def outcome(check, value):
    try:
        result = check(value)
    except ValueError as problem:
        return {"refused": str(problem)}
    return {"taken": result.hex() if isinstance(result, bytes) else result}


def outcomes(path):
    values = jsontext.parse(read_text(path))
    return {name: [outcome(row[0], v) for v in values] for name, row in schema.SETTINGS.items()}


if __name__ == "__main__":
    print(json.dumps(outcomes(sys.argv[1])))
