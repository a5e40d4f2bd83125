from tests.files.conftest import site

__all__ = ["site"]
