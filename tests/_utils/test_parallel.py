import pytest
from sklearn import config_context, get_config

from skemd._utils.parallel import spread


@pytest.mark.parametrize("options", [{"n_jobs": 2}, {"n_jobs": 1, "watch": True}], ids=str)
def test_workers_have_the_configuration_of_their_caller(options):
    with config_context(working_memory=123):
        results = spread(lambda _: get_config()["working_memory"], range(5), **options)
    assert list(results) == [123] * 5
