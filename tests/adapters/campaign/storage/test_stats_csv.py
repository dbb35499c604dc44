import csv
import gzip
import io
from pathlib import Path

import pytest
import sinter

from factorbp.adapters.campaign.storage.stats_csv import add_up, read_rows

SAMPLE = Path(__file__).with_name("resume_version_1.csv")
TEXT = SAMPLE.read_text()
HEADER, _, BODY = TEXT.partition("\n")


def totals(content):
    return list(add_up(read_rows(io.BytesIO(content))).values())


def saved_again(**dialect):
    output = io.StringIO()
    csv.writer(output, **dialect).writerows(row[::-1] for row in csv.reader(io.StringIO(TEXT)))
    return output.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        gzip.compress(TEXT.encode()),
        TEXT.rstrip().encode("utf-8-sig"),
        saved_again(delimiter="\t").encode("utf-16"),
        saved_again(delimiter=";", quoting=csv.QUOTE_ALL).encode(),
        f"My results\n\n{HEADER.upper()}\n,,,,,,,\n{BODY}\n{HEADER}\n".encode(),
    ],
    ids=["plain", "gzip", "bom", "tabs", "semicolons", "title"],
)
def test_files_as_people_save_them_read_as_sinter_reads_the_original(content):
    assert totals(content) == sinter.read_stats_from_csv_files(SAMPLE)


def test_a_torn_last_line_is_left_out():
    with pytest.warns(UserWarning, match="torn"):
        assert totals(TEXT[:-20].encode())[0].shots == 3000


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1024,", "1.024,", "line 2: shots is '1.024'"),
        ("1024,", "1.000,", "line 2: shots is '1.000'"),
        ("101,", "2000,", "2000 errors"),
        ("0.002", "nan", "seconds is 'nan'"),
        ("0.002", "0,002", "9 cells"),
        ('""p"":0.2}', '""p"":}', "not JSON"),
        ('""p"":0.2}', '""p"":0.3}', "must agree"),
        (":1024}", ":1.5}", "whole numbers"),
        ("errors", "mistakes", "header"),
        ("custom_counts", "shots", "two columns"),
        (TEXT, "", "not sinter's CSV"),
        (BODY, BODY * 2, "twice"),
    ],
    ids=lambda value: value[:12],
)
def test_faults_are_named(old, new, cause):
    with pytest.raises(ValueError, match=cause):
        totals(TEXT.replace(old, new, 1).encode())
