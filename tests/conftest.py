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
