"""What a stage learns from. Under LOSO nearly every fold asks for a subject, so what can be kept is."""

from typing import Any

from cuffless.engine.cache import Cache
from cuffless.engine.tasks import Ref
from cuffless.harness.inputs import load_input
from cuffless.harness.items import Abstained, Batch, Item, LazyChannels
from cuffless.plugin import Example
from cuffless.plugin.rows import SubjectRows, rows_of
from cuffless.signals import Facts, Sensors

_EXAMPLE_BYTES, _PART_BYTES = 400, 1000  # what their objects take in memory
_NO_AIDS = Sensors(LazyChannels(None, Item(None, Facts()), None))  # type: ignore[arg-type]


def signal_of(cache: Cache, item: Item, pulses: Ref | None = None) -> Any:
    if type(signal := item.signal) is Ref:
        return load_input(cache, signal)
    if isinstance(signal, int):
        assert pulses
        return pulses.load(cache)[signal]
    return signal


def examples_of(cache: Cache, batch: Batch, calibrating: bool = False) -> list[Example[Any]]:
    examples: list[Example[Any]] = []
    for group, own in enumerate(filter(None, batch.subjects)):
        if (known := cache.kept(name := ("examples", id(own)))) and known[1] == group:
            examples += known[2]
            continue
        made = []
        for item in own:
            if type(signal := signal_of(cache, item, batch.pulses)) is not Abstained:
                aids = (
                    Sensors(LazyChannels(cache, item, item.readings, calibrating)) if item.aids else _NO_AIDS
                )
                # A frozen dataclass's own constructor would be a quarter of a light method's time.
                made.append(example := object.__new__(Example))
                vars(example).update(
                    signal=signal, facts=item.facts, group=group, readings=item.readings, aids=aids
                )
        if known or (type(own) is tuple and all(map(_is_fixed, own))):
            # Every fold that numbers the subject alike may have the same. `own` keeps its id taken.
            cache.keep(name, (own, group, made), _EXAMPLE_BYTES * len(made))
        examples += made
    return examples


def parts_of(cache: Cache, batch: Batch) -> list[tuple[int, SubjectRows]] | None:
    """`rows_of` the batch's examples, or None if there is no example."""
    parts: list[tuple[int, SubjectRows]] = []
    usable = False
    for group, own in enumerate(filter(None, batch.subjects)):
        if not (known := cache.kept(name := ("rows", id(own)))):
            examples = examples_of(cache, Batch([own], batch.pulses))
            known = own, bool(examples), [rows for _, rows in rows_of(examples)]
            if not batch.pulses:  # an extractor that learns gives each fold other beats
                arrays = (a for rows in known[2] for a in (rows.medians, rows.demographics, rows.pressures))
                cache.keep(name, known, _PART_BYTES + sum(array.nbytes for array in arrays))
        usable |= known[1]
        for rows in known[2]:
            parts.append((group, rows))
    return parts if usable else None


def _is_fixed(item: Item) -> bool:
    """Whether nothing in its example can be changed."""
    return not item.aids and (item.signal is None or isinstance(item.signal, str))
