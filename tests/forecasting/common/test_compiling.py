import numba.core.caching
import pytest

from forecasting import GencobidWarning
from forecasting.common import compiling
from forecasting.common.compiling import compiled


def test_code_is_compiled_without_a_folder_for_the_cache(monkeypatch):
    def denied(_):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", denied)
    with pytest.warns(GencobidWarning, match="NUMBA_CACHE_DIR"):
        double = compiled(lambda x: 2 * x)
    assert double(21) == 42
    assert double.signatures


def test_compiling_is_announced_once_but_loading_from_the_cache_is_not(
    tmp_path, monkeypatch, caplog
):
    def half(x):
        return x / 2

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    compiling._tell_once_of_compiling.cache_clear()
    assert numba.njit(lambda x: x)(1) == 1
    assert not caplog.messages  # That was a user's own function.
    assert (compiled(half)(3), compiled(half)(3.0)) == (1.5, 1.5)
    [message] = caplog.messages
    assert "compiling" in message
    compiling._tell_once_of_compiling.cache_clear()
    assert compiled(half)(3) == 1.5
    assert caplog.messages == [message]
