from storm import storm


def test_random_commands_from_several_clients_break_no_limit_and_leave_nothing_hanging(tmp_path):
    done = storm(tmp_path, seed=1, seconds=15)
    assert done["sent"].total() > 30
    assert done["vanished"] > 0
    assert done["setpoints"] > 1000
