"""Hides from Python what Wine lacks. The standard library does without both."""

import _winapi
import sys

del _winapi.CopyFile2
sys.modules["_wmi"] = None
