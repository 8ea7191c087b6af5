"""A board on a USB cable: finding it, putting MicroPython and files on it, and hearing it out."""


class BoardError(Exception):
    """The board, or the way to it, has failed. The message says what to try."""
