from tests.support.work import interpreted


def test_eight_times_the_input_takes_at_most_twelve_times_the_work():
    growth = interpreted("tests.analysis.growth")
    assert len(growth) > 20
    assert {name: round(times) for name, times in growth.items() if times > 12} == {}
