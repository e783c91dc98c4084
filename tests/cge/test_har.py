import shutil
import struct
import tracemalloc

import numpy as np
import pytest

from benchmarks.synthetic_economy import synthetic_economy
from cge.har_writer import array_header, integer_header, set_header, with_lahey_framing, write_har
from coupler import InputError
from coupler_macro.gtap.database import DIMENSIONS
from coupler_macro.gtap.har import HarFile
from coupler_macro.gtap.long_csv import VALUES, LongTable
from coupler_macro.gtap.reading import assemble, read_database

FILES = ("basedata.har", "default.prm", "sets.har")


def test_har_files_give_back_the_database_in_single_precision(tmp_path):
    economy = synthetic_economy(zeros=0.3, rdlt=False)
    write_har(economy, tmp_path)
    read = read_database(tmp_path)
    assert (read.sectors, read.mobility, read.rdlt) == (economy.sectors, economy.mobility, False)
    assert read.factor_kinds == economy.factor_kinds
    for name in DIMENSIONS:
        np.testing.assert_array_equal(getattr(read, name), getattr(economy, name).astype("f4"))


def test_real_har_files_agree_with_their_published_tables(reference_data):
    folder = reference_data / "economy" / "gtap_nus333"
    tables = (LongTable(folder / name, VALUES) for name in ("basedata.csv", "parameters.csv"))
    from_tables, from_har = assemble(*tables, HarFile(folder / "sets.har")), read_database(folder)
    for name in DIMENSIONS:
        np.testing.assert_allclose(getattr(from_har, name), getattr(from_tables, name), rtol=1e-7)


def test_arrays_are_aligned_by_label(tmp_path):
    (tmp_path / "a.har").write_bytes(array_header("vkb", np.array([1.0, 2, 3]), [("reg", ["C", "A", "B"])]))
    file = HarFile(tmp_path / "a.har")
    assert list(file.array("vkb", [["a", "b", "c"]])) == [2, 3, 1]
    with pytest.raises(InputError, match=r"header VKB.*lacks the label 'd'"):
        file.array("vkb", [["a", "b", "d"]])
    with pytest.raises(InputError, match=r"shape is \[3\] where the sets give \[2\]"):
        file.array("vkb", [["a", "b"]])


def corrupt(content, random):
    """A bit flipped, a field overwritten with an extreme count, a stretch lost or repeated, or a cut."""
    content, at = bytearray(content), int(random.integers(len(content) - 4))
    span = int(random.integers(1, 200))
    match random.integers(6):
        case 0:
            content[at] ^= 1 << random.integers(8)
        case 1 | 2:
            # Small integers are the counts, bounds and markers.
            words = np.frombuffer(bytes(content[at % 4 :][: (len(content) - 4) // 4 * 4]), "<i4")
            counts = np.flatnonzero((words > 0) & (words < 200))
            at = at % 4 + 4 * int(random.choice(counts)) if counts.size else at
            content[at : at + 4] = struct.pack("<i", random.choice([0, -1, 2, 8, 10**8, 2**31 - 1, -(2**31)]))
        case 3:
            del content[at : at + span]
        case 4:
            content[at:at] = content[at : at + span]
        case 5:
            del content[at:]
    return bytes(content)


@pytest.mark.parametrize("origin", ["synthetic", "real"])
def test_seeded_corruption_gives_a_clean_error_or_a_balanced_economy(origin, tmp_path, request):
    if origin == "real":
        for name in FILES:
            shutil.copyfile(
                request.getfixturevalue("reference_data") / "economy/gtap_nus333" / name, tmp_path / name
            )
    else:
        write_har(synthetic_economy(2, 2), tmp_path)
    intact = read_database(tmp_path)
    random, refused, trials = np.random.default_rng(8), 0, 75
    tracemalloc.start()
    try:
        for trial in range(trials):
            path = tmp_path / FILES[trial % 3]
            content = path.read_bytes()
            path.write_bytes(corrupt(content, random))
            try:
                read = read_database(tmp_path)
            except InputError as error:
                assert str(tmp_path) in str(error)
                refused += 1
            else:
                np.testing.assert_allclose(read.gdp, intact.gdp, rtol=1e-3)
            path.write_bytes(content)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert refused > trials / 2
    assert peak < 20e6


@pytest.mark.parametrize("framed", [bytes, with_lahey_framing])
def test_a_fuzz_of_every_kind_of_header_gives_its_shape_or_a_clean_error(framed, tmp_path):
    labels, path = ["a", "b", "c"], tmp_path / "a.har"
    axes = [("reg", labels)] * 2
    sound = set_header("reg", labels) + integer_header("ints", [1, 2, 3])
    sound += array_header("full", np.ones((3, 3)), axes) + array_header("few", np.eye(3), axes)
    random, refused, trials = np.random.default_rng(16), 0, 600
    for _ in range(trials):
        path.write_bytes(corrupt(framed(sound), random))
        try:
            file = HarFile(path)
            assert "reg" not in file or len(file.labels("reg")) <= 3
            for name, rank in (("ints", 1), ("full", 2), ("few", 2)):
                assert name not in file or file.array(name, [labels] * rank).shape == (3,) * rank
        except InputError as error:
            assert str(path) in str(error)
            refused += 1
    assert trials / 2 < refused < trials


@pytest.mark.parametrize("content", [b"name,index,value\n", b"\xfd\x10ABCD", b"\x04\x00\x00"])
def test_other_files_are_refused(content, tmp_path):
    (tmp_path / "a.har").write_bytes(content)
    with pytest.raises(InputError, match="not a header array file"):
        HarFile(tmp_path / "a.har")
