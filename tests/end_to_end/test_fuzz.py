import pytest

from benchmarks import fuzz
from benchmarks.fuzz_samples import SAMPLES
from tests.support.reading import write
from valueadded import UsageError, load_settings


@pytest.mark.parametrize("at", range(len(SAMPLES)))
def test_each_sample_is_sound_before_it_is_damaged(tmp_path, at):
    assert fuzz.outcome(write(tmp_path, SAMPLES[at]), needs_init=fuzz.CONFIGURATION not in SAMPLES[at]) == "read"


def test_damaged_input_ends_in_a_result_or_a_refusal():
    assert fuzz.main(["--cases", "20"]) == 0


def test_a_traceback_fails_the_command(monkeypatch, capsys):
    monkeypatch.setattr(fuzz, "read_folder", lambda *arguments: 1 / 0)
    assert fuzz.main(["--cases", "5"]) == 1
    assert "ZeroDivisionError" in capsys.readouterr().out


def test_an_unknown_key_in_a_list_of_tables_is_named():
    with pytest.raises(UsageError, match="Did you mean 'element'"):
        load_settings({"progress8": {"slots": [{"elemnt": "maths"}]}})


def test_a_day_too_large_for_a_date_is_refused():
    with pytest.raises(UsageError, match="does not come every year"):
        load_settings({"operations": {"schedule": {"day": 10**18}}})
