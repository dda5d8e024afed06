import pytest
from support import simulate

from sumo_mixed import columns


def test_a_run_has_the_declared_columns_and_no_others():
    brief = {"network.duration_s": 20, "network.step_s": 0.5}
    outcome = simulate("cacc", brief, trajectories=True)
    assert {name for name in outcome.metrics if "free_" not in name} == set(columns.RUNS.kinds)
    for table in columns.TABLES[1:]:
        assert list(getattr(outcome.recording, table.file.partition(".")[0])) == list(table.kinds)


@pytest.mark.parametrize(
    ("name", "label", "is_better_higher"),
    [
        ("jerk_rms_m_s3", "Jerk RMS (m/s³)", False),
        ("person_delay_s", "Delay per person (s)", False),
        ("decision_ms_mean", "Decision mean (ms)", False),
        ("throughput_veh_h", "Throughput (veh/h)", True),
        ("ramp_flow_veh_h", "Ramp flow (veh/h)", True),
        ("v2x.range_m", "Range (m)", False),
    ],
)
def test_a_label_and_a_direction_follow_from_a_declaration_or_a_name(name, label, is_better_higher):
    column = columns.column(name)
    assert (column.label, column.is_better_higher) == (label, is_better_higher)
