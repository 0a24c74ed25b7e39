import numba.core.caching
import pytest

from forecasting import GencobidWarning
from forecasting.common.compiling import compiled


def test_code_is_compiled_without_a_folder_for_the_cache(monkeypatch):
    def denied(_):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", denied)
    with pytest.warns(GencobidWarning, match="NUMBA_CACHE_DIR"):
        double = compiled(lambda x: 2 * x)
    assert double(21) == 42
    assert double.signatures
