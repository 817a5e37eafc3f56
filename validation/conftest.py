"""The slow checks share the helpers of the tests."""

import sys
from pathlib import Path

TESTS = Path(__file__).parents[1] / "tests"
sys.path += [str(TESTS), str(TESTS / "tasks"), str(TESTS / "matter")]
