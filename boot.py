"""Runs first on a board, and again whenever a tool such as mpremote resets it softly."""

import gc

import mepboot

# Collect early and often: a heap that never fills up does not fragment.
gc.threshold(gc.mem_free() // 8)
mepboot.attach()
