import pytest

from tests.worker.pipeline import Pipeline


@pytest.fixture
def make_pipeline(topics, example_store, tmp_path):
    made = []

    def make(store=example_store, on=topics, **options):
        made.append(Pipeline(on, store, tmp_path, **options))
        return made[-1]

    yield make
    for each in made:
        each.close()
