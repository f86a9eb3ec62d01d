import warnings

import pytest

from evo import StudyWarning


@pytest.fixture(autouse=True)
def _no_caveats():
    """Caveats such as one-way channels are expected here; tests/test_api.py checks them."""
    warnings.simplefilter("ignore", StudyWarning)
