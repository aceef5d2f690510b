import signal

import pytest

# A shell starts background jobs with Ctrl-C ignored, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
pytest.register_assert_rewrite("support")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    """Each test has its own working folder, and so its own store."""
    monkeypatch.chdir(tmp_path)
    for name in ("TRIVET_STORE", "TRIVET_BROKER", "TRIVET_TRACEBACK"):
        monkeypatch.delenv(name, raising=False)
