"""`gvlib check-code` measures the words of a file, or says why it cannot."""

import csv
import gzip
import itertools
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gvlib import InvalidInput, TooLarge
from gvlib.extras.codes.word_files import read_words, words_text

WORDS = ["ACGTAC", "CATGCA", "GGATTC"]


@pytest.fixture(autouse=True, scope="module")
def in_a_folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("words"))
        yield


def saved(text, encoding="utf-8"):
    Path("words.txt").write_bytes(text.format(*WORDS).encode(encoding))
    return Path("words.txt")


@pytest.mark.parametrize("alphabet", ["", "ACGT"])
@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("{}\n{}\n{}", [1, 2, 3]),
        ("\ufeff# mine\r\n acgtac \r\n\r\n{1}\r\n{2},\r\n", [2, 4, 5]),
        ("{}\r{}\r{}\r", [1, 2, 3]),
        (";old\n>a b, c\nACG\ntac\n\n>b\nCAT GCA\n>c\n{2}\n", [3, 7, 9]),
        ("Barcode\n{}\n{}\nbarcode\n{}\n", [2, 3, 5]),
        ('id,Sequence,note\n1,{},"a, b"\n,,\n2,"{}",\n3,{},c\n', [2, 4, 5]),
        ("barcode;i7\nBC1;{}\nBC2;{}\nBC3;{}\n", [2, 3, 4]),
        ("s1\t{}\ns2\t{}\ns3\t{}\n", [1, 2, 3]),
        ("s1  {}\ns2  {}\ns3  {}\n", [1, 2, 3]),
        ("row,index\nA,{}\nA,{}\nC,{}\n", [2, 3, 4]),
        ("Plate 7, May\n\nname,word\na,'{}\nb,{}\nc,{}\n", [4, 5, 6]),
        ("Barcodes\nname,seq\na,{}\nb,{}\nc,{}\n", [3, 4, 5]),
        ("Barcode list\nname seq\na {}\nb {}\nc {}\n", [3, 4, 5]),
        ("name\n{}\n{}\n{}\n", [2, 3, 4]),
        ("{} # the first\n{}\n{}\n", [1, 2, 3]),
        ("{},NA\n{},NA\n{},NA\n", [1, 2, 3]),
        ("#mine\n{}\n## more\n{}\n{}\n", [2, 4, 5]),
        ("#1,{}\n2,{}\n3,{}\n", [1, 2, 3]),
        ("#id,barcode,adapter\n1,{0},{0}\n2,{1},{0}\n3,{2},{0}\n", [2, 3, 4]),
        ("Tag\n{}\n{}\n{}\n", [2, 3, 4]),
        ("ID,TAG\n1,{}\n2,{}\n3,{}\n", [2, 3, 4]),
        ("index,sequence\n0,{}\n1,{}\n2,{}\n", [2, 3, 4]),
        ("index1,{}\nindex2,{}\nindex3,{}\n", [1, 2, 3]),
        ("my a,{}\nmy b,{}\nmy c,{}\n", [1, 2, 3]),
        ("{}\t1,2,3\n{}\t4,5,6\n{}\t7,8,9\n", [1, 2, 3]),
        ("#ID\tBarcodeSequence\tLinker\na\t{0}\t{0}\nb\t{1}\t{0}\nc\t{2}\t{0}\n", [2, 3, 4]),
        ("# barcode set, new\na,{}\nb,{}\nc,{}\n", [2, 3, 4]),
        ("[Header],\nAdapter,{0}\n[Data],\nid,index,index2\na,{0},\nb,{1},\nc,{2},\n", [5, 6, 7]),
        ("[BCLConvert_Data]\nid,Index\na,{0}\nb,{1}\nc,{2}\n[Cloud_Data]\nd,{0}\n", [3, 4, 5]),
    ],
)
@pytest.mark.filterwarnings("ignore:line 1 is taken for a title")
def test_files_as_people_save_them(text, lines, alphabet):
    assert read_words(saved(text), alphabet).words == list(zip(lines, WORDS, strict=True))


def test_a_title_is_not_skipped_in_silence_and_a_mistyped_word_not_at_all():
    with pytest.warns(UserWarning, match="line 1 is taken for a title"):
        assert len(read_words(saved("My set\nword\n{}\n{}\n", "utf-16")).words) == 2
    for first in ("ACXTAC", "NNNNNN", "NRYSWK", "ACGT", "ACGTN"):
        assert read_words(saved(first + "\n{}\n{}\n"), "ACGT").words[0] == (1, first)
    assert read_words(saved("TAG\nCAT\n")).words[0] == (1, "TAG")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n# none\n", "no words"),
        ("word\n", "no words"),
        (">a\n>b\n{}\n", "line 1 has no sequence"),
        ("{}\n>b\n{}\n", "line 1 comes before"),
        ("i7,i5\n{0},{1}\n{1},{2}\n", "column 1 ('i7') or 2 ('i5'); give --column"),
        ("x,{}\ny,\nz,{}\n", "line 2 has no word"),
        ("{}\n{}\n{}\nTotal\n", "line 4: 'TOTAL' holds 'O'"),
        ("{0}\n{1} {0}\n{2}\n", "line 2 has no word"),
        ("{0}\n{1},{0}\n{2}\n", "column 1 or 2; give --column"),
        ("id,left,right\n1,{0},{1}\n2,{1},{2}\n", "column 2 ('left') or 3 ('right'); give"),
        ("barcode,x\nBC1,{}\nBC2,{}\n", "column 1 ('barcode') or 2 ('x'); give --column"),
        ("index,x\n1,{}\n2,{}\n", "column 1 ('index') or 2 ('x')"),
        ("id,barcode,adapter\n1,,{}\n2,,{}\n", "column 2 ('barcode') or 3 ('adapter')"),
        ("index,x\n1,a1f0\n2,b2c1\n", "may be in column"),
        ("ACG TAC\n{}\n{}\n", "line 1 has no word"),
        ("id\n1\n2\n", "may be in column 1 ('id'); give"),
        ("a:{}\nb:{}\n", "line 1: 'A:ACGTAC' holds ':'"),
        ("a_long_name_1={}\na_long_name_2={}\n", "line 1: "),
        ("AAAA-1\nCCCC-1\n", "line 1: 'AAAA-1' holds '-'"),
        (">a\n{}$\n>b\n{}$\n", "line 2: 'ACGTAC$' holds '$'"),
        ("lane,index\n1,{0}+{1}\n2,{0}+{1}\n", "holds '+'"),
        ("barcode,reads\n{0}-1,12\n{0}-1,34\n", "line 2: 'ACGTAC-1' holds '-'"),
        ("{}\nACGTNN\n{}\n", "line 2: 'ACGTNN' holds 'N', which is not one of ACGT"),
        ("RYGTAC\n{}\n{}\n", "line 1: 'RYGTAC' holds 'R'"),
        ("{}\nACGUAC\n{}\n", "line 2: 'ACGUAC' holds 'U'"),
        ("0101\n0011\n01O1\n1111\n", "line 3: '01O1' holds 'O'"),
        ("0101-1\n0101-2\n", "joined by '-'"),
        ("barcode,reads\nBC01,15\nBC02,27\n", "seems to be a name"),
        ("@r1\n{}\n+\nIIIIII\n@r2\n{}\n+\nIIIIII\n", "holds '@'"),
        ("My set\n{}\n{}\n", "line 1 has no word in column 1: 'My set'; mend it, or put '# '"),
        ("{}\n#{}\n{}\n", "line 2: '#CATGCA' holds '#'"),
        ("s1,0101\ns2,0011\n", "column 1 or 2; give --column"),
        ("{}\nbarcode\n{}\n{}\n", "line 1 may hold a word, but is above the header"),
        ("{}\nb,{}\nc,{}\n", "line 1 has no word in column 2"),
        ("set:\n- name: a\n  seq: {}\n- name: b\n  seq: {}\n", "YAML"),
        ('[\n"{}",\n"{}"\n]\n', "JSON"),
        ("[Header]\nx,{}\ny,{}\n", "needs one section [Data]"),
    ],
)
def test_a_file_that_cannot_be_read_is_explained(cli, text, message):
    result = cli("check-code", saved(text))
    assert result.code == 2
    assert message in result.err


@pytest.mark.parametrize("column", ["I5", "2"])
def test_a_column_can_be_chosen(cli, column):
    result = cli("check-code", saved("i7,i5\n{0},{1}\n{0},{2}\n"), "--column", column)
    assert result.code == 0
    assert "CATGCA (line 2) and GGATTC (line 3)" in result.out
    assert "column 2 ('i5'), 2 of 3 lines, from line 2 to 3" in result.out
    assert cli("check-code", "words.txt", "--column", 1, "--column", column).code == 2
    assert "choose 1 ('i7') or 2 ('i5')" in cli("check-code", "words.txt", "--column", "x").err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,word\ns1,0101\ns2,0011\n", ["0101", "0011"]),
        ("#..\n.#.\n", ["#..", ".#."]),
        ("word,reads\n0101,1523\n0011,2871\n", ["0101", "0011"]),
        ("count,word\n1,abba\n3,baab\n", ["ABBA", "BAAB"]),
        ("cat\nhorse\n", ["CAT", "HORSE"]),
        ("abcd\nacca\n", ["ABCD", "ACCA"]),
        ("id,barcode,adapter\n1,ACGU,{}\n2,UUGC,{}\n", ["ACGU", "UUGC"]),
    ],
)
def test_words_that_are_not_dna(text, words):
    assert [word for _, word in read_words(saved(text)).words] == words


@pytest.mark.parametrize(
    ("text", "options", "code", "message"),
    [
        ("{0}\n", [], 0, "fewer than 2 words"),
        ("{0}\n", ["-d", 1], 1, "needs at least 2 words"),
        ("Lane,index\n1,{0}\n2,{0}\n", [], 1, "is a duplicate of line 2"),
        ("{0}\n{1}\n{0}GGG\n", ["--metric", "edit", "-d", 3], 0, "(line 1) begins ACGTACGGG"),
        ("barcode,x\nACGU,{}\nUUGC,{}\n", ["--system", "max_run(3,'ACGT')"], 2, "give --column"),
        (">a\n{}\n>b\n{}\n", ["--column", 1], 2, "no columns"),
        ("who,barcode\nann,\nbob,\n", ["-d", 1], 2, "or 2 ('barcode'); give"),
    ],
)
def test_what_a_pass_or_a_failure_does_not_mean_is_said(cli, text, options, code, message):
    result = cli("check-code", saved(text), *options)
    assert result.code == code
    assert message in result.out + result.err


def test_a_word_that_starts_with_the_symbol_of_a_comment_is_kept():
    words = read_words(saved("# my set\n#ab\naab\n"), "#ab").words
    assert words == [(2, "#ab"), (3, "aab")]


def test_gzip_is_read_within_the_limit(monkeypatch):
    path, packed = Path("words.gz"), gzip.compress("\n".join(WORDS).encode())
    path.write_bytes(packed)
    assert read_words(path).words == list(enumerate(WORDS, start=1))
    path.write_bytes(packed[:-5])
    with pytest.raises(InvalidInput, match="damaged gzip"):
        read_words(path)
    monkeypatch.setenv("GVLIB_MAX_FILE_MB", "1")
    path.write_bytes(gzip.compress(b"ACGT\n" * 2**18))
    with pytest.raises(TooLarge, match=r"unpacked.*GVLIB_MAX_FILE_MB"):
        read_words(path)


@st.composite
def codes(draw):
    odd = st.text("#>;,|'\"=+-@`[]{<aAN01“”ß", min_size=1, max_size=4)
    alphabet = "".join(sorted(set(draw(odd | st.sampled_from(["word", "ACGTN", "tag", "id"])))))
    n = draw(st.integers(1, 4))
    return alphabet, draw(
        st.lists(st.text(alphabet, min_size=n, max_size=n), min_size=1, unique=True)
    )


@pytest.mark.parametrize("ending", [".txt", ".csv", ".fasta"])
@given(codes())
def test_what_is_written_reads_back_for_any_alphabet(ending, code):
    alphabet, words = code
    path = Path("code" + ending)
    path.write_text(words_text(words, ending, alphabet), encoding="utf-8")
    assert [word for _, word in read_words(path, alphabet).words] == words
    assert [word for _, word in read_words(path).words] in (words, [w.upper() for w in words])
    # Release 0.2.0 never stated the alphabet, and up to 0.3.0 only formulas had an apostrophe.
    path.write_text(words_text(words, ending), encoding="utf-8")
    if ending == ".csv":
        with path.open("w", encoding="utf-8") as file:
            cells = (["'" * (word[0] in "=+-@'") + word] for word in ["word", *words])
            csv.writer(file, lineterminator="\n").writerows(cells)
    assert [word for _, word in read_words(path, alphabet).words] == words


@pytest.mark.parametrize(
    "alphabet", ["01", "ACGT", "acgt", "ACGU", "012", "ab", "+-", "+-0", "HT", "0123456789ab"]
)
def test_usual_alphabets_are_not_stated(alphabet):
    for n, ending in itertools.product([1, 3], [".txt", ".csv", ".fasta"]):
        words = list(map("".join, itertools.product(alphabet, repeat=n)))
        text = words_text(words, ending, alphabet)
        assert "alphabet" not in text
        (path := Path("code" + ending)).write_text(text)
        assert [w.upper() for _, w in read_words(path).words] == [w.upper() for w in words]
