"""Tables of microphones' positions."""

import numpy as np
import pytest

from heartwire.host.localisation import read_geometry
from heartwire.support.errors import InputError

SQUARE = [(0, 0, 0), (20, 0, 0), (0, 10, 0), (20, 10, 0)]


@pytest.mark.parametrize(
    "text",
    [
        "0,0\n20,0\n0,10\n20,10",
        "# x y z\n0 0 0\n20 0 0\n0 10 0\n20 10 0\n",
        "y (cm);x (cm)\n0;0\n0;2,0\n1,0;0\n1;2\n",
        "x_m,y_m,z_m\n0,0,\n0.02,0,\n0,0.01,\n0.02,0.01,\n",
        'Mic,note,X pos,Y pos\n4,"a,\nb",20,10\n1,c,0,0\n3,d,0,10\n2,e,20,0\n',
        "channel,across,down\n0,0,0\n1,20,0\n2,0,10\n3,20,10\n",
    ],
)
def test_tables_as_people_write_them(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    np.testing.assert_allclose(read_geometry(tmp_path / "a.csv"), SQUARE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n,5\n0,0\n20,0\n0,10\n20,10\n", "line 2: '' in column 'x' is missing"),
        ("#DIV/0!,5,1\n0,0,1\n20,0,1\n0,10,1\n20,10,1\n", "line 1"),
        ("1,0,0\n2,20,0\n3,0,10\n4,20,10\n", "may be x or a channel's number"),
        ("ch,x,y\n1,0,0\n2,20,0\n2,0,10\n4,20,10\n", "repeated in column 'ch'"),
        ("x (px),y (px)\n0,0\n20,0\n0,10\n20,10\n", "'px' is not mm"),
        ("x,y\n0,0\n20,0\n0,10\n0,10\n", "a place of its own"),
        (None, "cannot read"),
    ],
)
def test_a_table_in_doubt_is_refused(tmp_path, text, message):
    if text:
        (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_geometry(tmp_path / "a.csv")
