"""Settings for all tests."""

from hypothesis import HealthCheck, settings

# Property tests draw the same examples on every run, and a busy machine does not fail them.
settings.register_profile(
    "radtool",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("radtool")


def pytest_collection_modifyitems(items):
    """The longest file goes first, so that parallel workers finish together."""
    items.sort(key=lambda item: item.path.name != "test_studies.py")
