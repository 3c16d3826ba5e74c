import pytest

from support.toy import write_plugin, write_study


@pytest.fixture
def toy_study(tmp_path):
    return write_study(tmp_path / "study")


@pytest.fixture
def toy_plugin(tmp_path):
    return write_plugin(tmp_path)


@pytest.fixture
def fresh_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CUFFLESS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def toy_calls(tmp_path, monkeypatch, fresh_cache):
    """toy_calls() gives the toy plugin's calls since it was last asked, by their first word."""
    log = tmp_path / "calls.log"
    monkeypatch.setenv("TOY_LOG", str(log))

    def taken():
        lines = log.read_text().splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return [line.split()[0] for line in lines]

    return taken
