"""A drawn meter lives through a drawn story, and every output is held against the truth.

    meters, stories       what a seed stands for
    stage                 plays a story to the firmware, in virtual time
    network, decoding     the far end of each output, and what its bytes say
    truth, ledger         what the emulator's model held, and when
    figures, consumers    what follows from that: daily energy, P1's lines, Dabbler's fields
    judge                 whether a sample is right, fresh and complete

Only `stage` and `network` import the firmware, and nothing of it works out a truth.
"""

from mepsim import virtual

from .stage import Stage
from .stories import Incident, Story, draw_story

__all__ = ["Incident", "Story", "play", "trial"]


def play(story):
    """The verdict on a story."""
    return virtual.run(Stage(story).play())


def trial(seed):
    """The verdict on the meter and the story of that seed."""
    return play(draw_story(seed))
