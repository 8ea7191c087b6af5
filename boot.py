"""Runs first on a board."""

import gc

# Collect early and often: a heap that never fills up does not fragment.
gc.threshold(gc.mem_free() // 8)
