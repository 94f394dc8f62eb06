"""Expecting a FluxVMException."""

import pytest

from flux_vm import FluxVMException


def raises(code, match=None):
    number = getattr(FluxVMException, code)
    return pytest.raises(FluxVMException, match=match, check=lambda it: it.error_code == number)
