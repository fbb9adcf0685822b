from support.damaged_recordings import is_read


def test_a_damaged_file_is_read_or_refused(tmp_path):
    assert 40 < sum(is_read(seed, tmp_path) for seed in range(500)) < 400
