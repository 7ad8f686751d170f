"""The lessons in order, and how a student names one and changes its parameters."""

import difflib
from collections.abc import Sequence
from contextlib import suppress
from typing import get_args

from widra_sdr.errors import InputError
from widra_sdr.formats.config import validate
from widra_sdr.settings import Settings
from widra_sdr.studies.lessons import (
    ambiguity,
    carrier_offset,
    clipping,
    cycle_slips,
    iq_and_dc,
    multipath,
    phase_noise,
    sample_clock,
    sum_phase,
    symbol_timing,
    turnaround,
)
from widra_sdr.studies.lessons.lesson import Lesson

PARTS = {
    "What a radio does to a frame": [
        module.LESSON
        for module in (
            carrier_offset,
            sample_clock,
            symbol_timing,
            multipath,
            phase_noise,
            iq_and_dc,
            clipping,
        )
    ],
    "From carrier phase to distance": [
        module.LESSON for module in (sum_phase, turnaround, ambiguity, cycle_slips)
    ],
}
LESSONS = [lesson for part in PARTS.values() for lesson in part]


def number(lesson: Lesson) -> int:
    return LESSONS.index(lesson) + 1


def find_lesson(name: str) -> Lesson:
    """By its name or its number."""
    typed = name.strip().lower().replace("_", "-").lstrip("0")
    for lesson in LESSONS:
        if typed in (lesson.name, str(number(lesson))):
            return lesson
    close = difflib.get_close_matches(typed, [lesson.name for lesson in LESSONS], 1, 0.5)
    hint = f"did you mean {close[0]}?" if close else "`widra lesson` lists them"
    raise InputError(f"there is no lesson {name!r}; {hint}")


def read_parameters(lesson: Lesson, assignments: Sequence[str]) -> Settings:
    """From words such as "ppm=40". The rest keep their defaults."""
    values = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not (key and equals and text):
            raise InputError(
                f"write each parameter as KEY=VALUE with no spaces, not {assignment!r}. For example: "
                f"widra lesson {lesson.name} {lesson.suggestion}"
            )
        values[key] = _number(text)
    return validate(lesson.parameters, values, f"lesson {lesson.name}")


def describe(parameters: Settings) -> list[tuple[str, str, str, str]]:
    """Each parameter's key, value, limits and meaning."""
    rows = []
    for key, field in type(parameters).model_fields.items():
        bounds = [
            getattr(bound, side) for bound in field.metadata for side in ("ge", "le") if hasattr(bound, side)
        ]
        limits = " to ".join(f"{bound:g}" for bound in bounds) or ", ".join(
            map(str, get_args(field.annotation))
        )
        rows.append((key, f"{getattr(parameters, key):g}", limits, field.description or ""))
    return rows


def _number(text: str) -> float | str:
    """Text that is no number stays text, for the validation to name."""
    with suppress(ValueError):
        value = float(text.replace("−", "-"))
        return int(value) if value.is_integer() and abs(value) < 1e9 else value
    return text
