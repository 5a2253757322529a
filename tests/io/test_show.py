"""`fkmwc datasets show`."""

import json


def test_show(fkmwc, home):
    (home / "a.csv").write_text("id,a,b,class\n01,1.5,2,x\n02,3,4,x\n03,5,6,y\n")
    facts = json.loads(fkmwc("datasets", "show", "a.csv", "--json").stdout)
    assert [facts[key] for key in ("n_samples", "n_features", "n_classes")] == [3, 2, 2]
    assert "Labels from 'class'" in fkmwc("datasets", "show", "a.csv").stdout
    assert "Invalid value for --view" in fkmwc("datasets", "show", "a.csv", "--view", 0).stderr
    assert "Did you mean 'iris'" in fkmwc("datasets", "show", "irsi").stderr


def test_a_mistyped_command_is_corrected(fkmwc):
    result = fkmwc("dataset", "list")
    assert result.exit_code == 2
    assert "Did you mean 'datasets'?" in result.stderr


def test_missing_values_are_counted_and_options_are_spelled_as_flags(fkmwc, home):
    (home / "a.csv").write_text("a,b,city\n1.5,2,x\n3,,y\n5,6,z\n")
    facts = json.loads(fkmwc("datasets", "show", "a.csv", "--json").stdout)
    assert [facts[key] for key in ("n_missing", "min", "max")] == [1, 1.5, 6]
    assert "Ids from 'city' (--id)." in facts["notes"]
    assert "Values: 1.5 to 6, 1 missing value" in fkmwc("datasets", "show", "a.csv").stdout
    assert (
        "with --kind features." in fkmwc("datasets", "show", "a.csv", "--kind", "distances").stderr
    )
