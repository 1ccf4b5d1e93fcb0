"""The contract suite: what every file format must do, whoever wrote it."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tieset_schemas.faults import InvalidInput
from tieset_schemas.files.contract import File, Format
from tieset_schemas.files.registry import checked
from tieset_schemas.testing.format_readers import Sample, reader_faults, recognition_faults
from tieset_schemas.testing.format_writers import writer_faults

MOST_LINES = 30


def check_format(format: Format, samples: Sequence[tuple[File | Sequence[File], Mapping[str, Any]]]) -> None:
    """Try a format on its samples and on files of the suite's own, and raise an AssertionError that lists its faults.

    A sample is a file, or several, with the data in the study format that it must be read as. Data with no ``models``
    is component data. Each reader needs a sample, and the components of one study must not all have the same data.
    """
    checked(format, format.name)
    try:
        given = [
            Sample([files] if isinstance(files, File) else list(files), copy.deepcopy(dict(expected)))
            for files, expected in samples
        ]
    except InvalidInput as error:
        raise AssertionError(f"the expected data of a sample is not valid: {error}") from None
    faults = list(_gaps_in_samples(format, given))
    if not faults:
        faults += recognition_faults(format, given)
        for sample in given:
            faults += [f"{sample.files[0].name}: {fault}" for fault in reader_faults(format, sample)]
        if format.write:
            faults += writer_faults(format, [sample.expected for sample in given if sample.is_study])
    if faults:
        raise AssertionError("\n".join([f"{format.name} breaks the contract:", *[*dict.fromkeys(faults)][:MOST_LINES]]))


def _gaps_in_samples(format: Format, samples: list[Sample]) -> Iterator[str]:
    """Say where the samples are too few or too bland to show a fault."""
    studies = [sample for sample in samples if sample.is_study]
    if not any(sample.has_distinct_parts() for sample in studies):
        yield "it needs a sample study with two components that differ, or swapped data could not be seen"
    if format.read_components and not any(sample.has_distinct_parts() for sample in samples if not sample.is_study):
        yield "read_components needs a sample with no models, and with two components that differ"
    if not format.read_components and len(studies) < len(samples):
        yield "a sample has no models, but the format has no read_components"
    if format.several_files != any(len(sample.files) > 1 for sample in samples):
        yield "a sample must have several files if several_files is set, and only then"
