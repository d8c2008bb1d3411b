import pytest

from cliklab.scenario.source import BUNDLED, Scenario
from cliklab.studies import regression


@pytest.mark.parametrize("name", BUNDLED)
def test_metrics_are_the_recorded_ones(name):
    assert {label: moved for label, moved in regression.moved(Scenario.open(name)).items() if moved} == {}
