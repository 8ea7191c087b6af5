"""One module a command, with a function of the same name. It is loaded only when it is named."""

GROUPS = {
    "Read a meter": {
        "read": "Print one full reading.",
        "watch": "Print live readings, one a line.",
        "profile": "Print the load profile: a plot, or every interval.",
        "log": "Print one of the meter's logs.",
        "mbus": "Print what the gas, water and heat meters last said.",
    },
    "Run the firmware": {
        "run": "Run it on this computer.",
        "check": "Check a settings file without a meter, or print a sample.",
        "flash": "Put it on a board.",
        "configure": "Write the key, Wi-Fi and outputs to a board.",
        "bundle": "Build a signed update for a board.",
    },
    "Try it without a meter": {
        "demo": "Run the firmware against an emulated meter.",
        "sim": "Serve an emulated meter for the other commands.",
    },
    "Find a fault": {
        "doctor": "Say what is wrong with the line or the key.",
        "table": "Print any table, decoded or in hex.",
        "dump": "Save every readable table, with secrets masked.",
    },
    "Change a meter (each needs --allow-writes)": {
        "clock": "Adjust its clock.",
        "tariff": "Override its tariff.",
        "message": "Put a message on its display.",
        "baud": "Change the rate of this MEP port.",
        "write": "Write raw bytes into a table.",
        "call": "Call a procedure.",
        "deregister": "Remove the device that is registered on this port.",
    },
}
NAMES = [name for group in GROUPS.values() for name in group]
