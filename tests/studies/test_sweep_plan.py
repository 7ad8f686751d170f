from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.studies.sweeps import plan
from widra_sdr.errors import InputError
from widra_sdr.studies.sweep.values import parse_varied, shown
from widra_sdr.studies.workers import Workers


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:30:10", [0, 10, 20, 30]),
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("10:0:-4", [10, 6, 2]),
        ("−5, .5, 1e-9, 1:2:1", [-5, 0.5, 1e-9, 1, 2]),
        ("plain,'7',None,TRUE", ["plain", "7", None, True]),
    ],
)
def test_values_are_read_as_typed(text, values):
    assert parse_varied([f" Channel.SNR-dB = {text}"]) == {"channel.snr_db": values}


@given(st.text("0123456789.,:-e=' naif", max_size=12))
def test_any_text_gives_values_or_a_message(text):
    with suppress(InputError):
        assert all(parse_varied([f"key={text}"]).values())


@given(st.integers() | st.booleans() | st.none() | st.decimals(-1e3, 1e3, places=6).map(float))
def test_a_shown_value_reads_back(value):
    assert parse_varied([f"key={shown(value)}"]) == {"key": [value]}


@pytest.mark.parametrize(
    ("varied", "options", "words"),
    [
        (["channel.snr=1,2"], {}, "did you mean channel.snr_db"),
        (["channel.snr_db=10,loud"], {}, "channel.snr_db should be a number"),
        (["channel.snr_db=10,nan"], {}, "channel.snr_db"),
        (["motion.speed_m_s=0.1,-1"], {}, "motion.speed_m_s"),
        (["channel.snr_db"], {}, "needs a key and a value"),
        (["channel.snr_db=1,,2"], {}, "empty value"),
        (["channel.snr_db=0:30"], {}, "FIRST:LAST:STEP"),
        (["channel.snr_db=0:30:0"], {}, "FIRST:LAST:STEP"),
        (["channel.snr_db=0:30:-1"], {}, "FIRST:LAST:STEP"),
        (["channel.snr_db=0:30:1e-9"], {}, "at most 10,000"),
        (["channel.snr_db=10,10.0"], {}, "same value twice"),
        (["channel.snr_db=1", "channel.snr_db=2"], {}, "given twice"),
        (["channel.snr_db=1"], {"fixed": ["channel.snr_db=2"]}, "both set and varied"),
        (["channel.nothing=none"], {}, "not a key"),
        (["seed=1,2"], {}, "--seeds"),
        (["channel.snr_db=0:200:1", "channel.rician_k=0:200:1"], {}, "too many"),
        ([], {"seeds": 0}, "at least 1"),
        ([], {"level": "fast"}, "csi or samples"),
    ],
)
def test_a_sweep_that_cannot_run_is_refused_before_it_starts(varied, options, words):
    with pytest.raises(InputError, match=words):
        plan(*varied, **options)


@pytest.mark.parametrize("arguments", [(0, None), (2, "tcp://127.0.0.1:1"), (None, ""), (None, "127.0.0.1")])
def test_impossible_workers_are_refused(arguments):
    with pytest.raises(InputError, match=r"--workers|--scheduler"):
        Workers(*arguments)


def test_methods_share_their_exchanges_but_delay_estimators_cannot():
    trials = plan("estimator.method=plain,robust", "estimator.delay_estimator=fast,music", seeds=1).trials({})
    assert [runs for runs, _ in trials] == [((0, 1), (2, 1)), ((1, 1), (3, 1))]


def test_a_key_that_the_level_ignores_brings_a_warning():
    assert "responder.adc_bits has no effect" in plan("responder.adc_bits=4,8").warnings()[0]
    assert not plan("responder.adc_bits=4,8", level="samples").warnings()
    assert "--level csi" in plan("csi_model.cfo_error_hz=0,10", level="samples").warnings()[0]
