"""A stored witness keeps the least gain that it was found under."""

import json

import misreport


def test_replay_honours_the_least_gain(tmp_path):
    verdict = misreport.audit("mean", n=2, min_gain=3, budget=20_000, jobs=1, out=tmp_path)
    file = tmp_path / verdict.witness_file
    replayed = misreport.replay(file)
    assert replayed.holds and "gains up to 3 ignored" in str(replayed)
    record = json.loads(file.read_text())
    file.write_text(json.dumps(record | {"min_gain": str(max(verdict.witness.gains))}))
    assert not misreport.replay(file).holds
