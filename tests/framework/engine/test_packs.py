"""Small entries that share a file. Each `Cache` stands for a process."""

import errno
import tempfile
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cuffless
from cuffless.engine import packs
from cuffless.engine.cache import Cache, Damaged, Header
from support.toy import SIDE_BY_SIDE, write_plugin, write_study

KEYS = [f"{family * 8}{number:032x}" for family in "ab" for number in range(4)]
HEADER = Header(0.5, ["a warning"])


@pytest.fixture(scope="module", autouse=True)
def packing_soon():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(packs, "_LOOSE_ENTRIES", 1)
        yield


def value_of(key):
    return key * int(key[-1])


def loads(cache, key):
    try:
        assert (cache.load(key), cache.header(key)) == (value_of(key), HEADER)
    except Damaged:
        return False
    return True


def filled(root):
    cache = Cache(root, packing=True)
    for key in KEYS[:4]:
        cache.save(key, value_of(key), HEADER)
    (pack,) = root.glob("packs/*/*")
    return cache, pack


steps = st.tuples(st.sampled_from(["save", "save", "remove"]), st.integers(0, 2), st.sampled_from(KEYS))


@given(st.lists(steps, max_size=25))
def test_every_process_finds_what_any_has_saved_and_all_agree_on_what_is_gone(steps):
    with tempfile.TemporaryDirectory() as folder:
        caches, sure = [Cache(Path(folder), packing=True) for _ in range(3)], set()
        for step, process, key in steps:
            if step == "save":
                caches[process].save(key, value_of(key), HEADER)
                sure.add(key)
            else:
                caches[process].remove(key)
                sure = {other for other in sure if other[0] != key[0]}
            seen = {tuple(key for key in KEYS if cache.has(key)) for cache in caches}
            assert len(seen) == 1 and sure <= set(found := seen.pop())
            assert all(loads(caches[process - 1], key) for key in found)


@given(st.data())
def test_a_pack_that_is_cut_or_altered_gives_no_wrong_value_and_can_be_filled_again(data):
    with tempfile.TemporaryDirectory() as folder:
        writer, pack = filled(root := Path(folder))
        whole = pack.read_bytes()
        place = data.draw(st.integers(0, len(whole) - 1))
        rest = bytes([whole[place] ^ data.draw(st.integers(1, 255))]) + whole[place + 1 :]
        pack.write_bytes(whole[:place] + data.draw(st.sampled_from([b"", rest])))
        cache = data.draw(st.sampled_from([writer, Cache(root, packing=True)]))
        for _ in range(2):  # a damaged entry takes its pack with it
            for key in KEYS[:4]:
                try:
                    assert cache.load(key) == value_of(key)
                except Damaged:
                    cache.save(key, value_of(key), HEADER)
        assert [Cache(root).load(key) for key in KEYS[:4]] == list(map(value_of, KEYS[:4]))


def test_a_crash_in_the_middle_of_an_entry_costs_that_entry_alone(tmp_path):
    _, pack = filled(tmp_path)
    pack.write_bytes(pack.read_bytes()[:-5])
    later = Cache(tmp_path)
    assert [loads(later, key) for key in reversed(KEYS[:4])] == [False, True, True, True]


def test_nothing_is_appended_to_an_entry_that_a_full_disk_tore(tmp_path, monkeypatch):
    def torn(pack, end, framed):
        with Path(pack).open("ab") as file:
            file.write(framed[:60])
        raise OSError(errno.ENOSPC, "No space left on device")

    cache, _ = filled(tmp_path)
    key = KEYS[0][:-1] + "7"
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(packs, "_appended", torn)
        cache.save(key, value_of(key), HEADER)
    cache.save(key, value_of(key), HEADER)
    assert all(loads(Cache(tmp_path), own) for own in (*KEYS[:4], key))


def test_a_large_entry_has_a_file_of_its_own(tmp_path):
    cache, pack = filled(tmp_path)
    before = pack.stat().st_size
    cache.save(key := KEYS[0][:-1] + "7", bytes(100_000), HEADER)
    assert (pack.stat().st_size, cache.load(key)) == (before, bytes(100_000))


def test_a_run_on_packs_resumes_mends_and_is_cleared(toy_study, toy_plugin, toy_calls, fresh_cache):
    def run():
        result = cuffless.run(toy_study, methods=["toy"], plugins=[toy_plugin])
        return Counter(toy_calls()), result.predictions

    first, before = run()
    assert (first, run()[0]) == ({"extract": 20, "fit": 5}, {})
    loose, packed = (list(fresh_cache.glob(f"{kind}/*/*")) for kind in ("tasks", "packs"))
    assert cuffless.cache_info().entries > 45 > len(loose) + len(packed)
    for pack in packed:
        pack.write_bytes(pack.read_bytes().replace(b"numpy", b"nimpy"))
    again, after = run()
    assert again["extract"] >= 19
    pd.testing.assert_frame_equal(after, before)
    cuffless.cache_clear()
    assert (cuffless.cache_info().entries, run()[0]) == (0, first)


def test_workers_read_each_others_packs(tmp_path, fresh_cache, toy_calls, monkeypatch):
    monkeypatch.setenv("TOY_WORKERS", "2")
    changes = f"{SIDE_BY_SIDE}\nimport cuffless.engine.packs\ncuffless.engine.packs._LOOSE_ENTRIES = 1"
    options = {"methods": ["toy"], "plugins": [write_plugin(tmp_path, changes)]}
    apart = cuffless.run(study := write_study(tmp_path / "study"), jobs=2, timeout=120, **options)
    assert toy_calls().count("extract") == 20
    assert max(Counter(pack.parent for pack in fresh_cache.glob("packs/*/*")).values()) == 2
    cuffless.cache_clear()
    monkeypatch.delenv("TOY_WORKERS")
    pd.testing.assert_frame_equal(apart.predictions, cuffless.run(study, **options).predictions)
