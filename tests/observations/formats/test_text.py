import bz2
import gzip
import io
import lzma
import subprocess
import sys
import zipfile

import ncompress
import pytest

from rhocast.models.errors import InputError, InputWarning
from rhocast.observations.formats.parsing import text
from rhocast.observations.formats.parsing.text import read_text

TEXT = "name,größe\nØrsted,1\n" * 50


def zipped(content, names=("a.csv",)):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return buffer.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped, lambda content: ncompress.compress(content)]


@pytest.mark.parametrize("pack", [*PACKERS, lambda content: zipped(content, ["a.csv", "__MACOSX/._a.csv"])])
def test_compression_is_found_by_content(write, pack):
    assert read_text(write(pack(TEXT.encode()))) == TEXT


def test_unix_compress_is_read_after_java_has_cut_the_stack(write):
    code = """
import sys, orekit_jpype
from rhocast.observations.formats.parsing.text import read_text
orekit_jpype.initVM("-Xss1m")
print(len(read_text(sys.argv[1])))
"""
    path = write(b"\x1f\x9d\x90a\xc4\x00")  # "ab"
    assert subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True).stdout == "2\n"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings_give_the_same_text(write, encoding, ending):
    assert read_text(write(TEXT.replace("\n", ending).encode(encoding))) == TEXT


def test_accents_and_spaces_have_one_spelling(write):
    assert read_text(write("Zu\u0308rich\xa01")) == "Zürich 1"


@pytest.mark.parametrize("content", [TEXT.encode("cp1252"), TEXT.encode().replace("ö".encode(), b"\xf6", 1)])
def test_a_legacy_code_page_is_read_with_a_warning(write, content):
    with pytest.warns(InputWarning, match="line 1: .*Windows-1252"):
        assert read_text(write(content)) == TEXT


@pytest.mark.parametrize("pack", [bytes, *PACKERS])
def test_the_size_limit_holds_after_decompression(write, monkeypatch, pack):
    monkeypatch.setattr(text, "MAX_BYTES", 2**20)
    assert len(read_text(write(pack(b"a" * 2**20)))) == 2**20
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_text(write(pack(b"a" * 2**21)))


def test_too_many_lines_are_refused(write):
    with pytest.raises(InputError, match="limit of 10,000,000 lines"):
        read_text(write(gzip.compress(b"\n" * 10_000_001)))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b" \n\n", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01\x02", "binary"),
        (b"a,b\n1,2\n\0\0\0\0", "line 3: .*zero bytes"),
        (zipped("a", ["a.sp3", "b.sp3"]), "holds 2 files"),
        (zipped("a", ["[Content_Types].xml", "xl/workbook.xml"]), "Save it as CSV"),
        *((pack(TEXT.encode())[:-20], "cut short") for pack in PACKERS[:4]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_text_is_refused_with_its_cause(write, content, cause):
    with pytest.raises(InputError, match=rf"file\.txt.*{cause}"):
        read_text(write(content))


@pytest.mark.parametrize(
    ("name", "cause"), [("absent", "no such file"), (".", "folder"), ("x" * 999, "cannot be read")]
)
def test_a_path_that_is_no_file_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / name)
