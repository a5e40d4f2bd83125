import pytest

from resolver.registry import Registry, ValidationFailed


@pytest.fixture
def path(tmp_path):
    return tmp_path / "registry.db"


@pytest.fixture
def registry(path):
    return Registry(path, who="ada")


@pytest.fixture
def write(tmp_path):
    def write(content, name="input"):
        file = tmp_path / name
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return file

    return write


@pytest.fixture
def problems(tmp_path):
    """Runs something that must be refused, and gives its errors as lines without the folder's name."""

    def problems(operation, *arguments, **options):
        with pytest.raises(ValidationFailed) as refusal:
            operation(*arguments, **options)
        return [": ".join(each).replace(f"{tmp_path}/", "") for each in refusal.value.problems]

    return problems
