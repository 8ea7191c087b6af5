"""Runs after boot.py: takes up a pending update, or safe mode, and else starts the firmware."""

import mepboot

mepboot.main()
