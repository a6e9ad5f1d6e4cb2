"""Calls of `read_data` that name the roles give what they gave in release 468dc49."""

import pytest

import subdiffusion as sd
from tests.solver.files.examples import xlsx

ROWS = "1,3,1.5,5\n2,4,2.5,7\n3,6,,\n"
SECOND = [[1.5, 5], [2.5, 7]]
BOOK = xlsx(A=[["t", "u"], [1, 9], [2, 8]], B=[["t", "u"] * 2, [1, 3, 1.5, 5], [2, 4, 2.5, 7]])
CALLS = [
    ("Time,A,Time,B\n" + ROWS, {"t": "Time (column 3)", "u": "B"}, SECOND),
    ("Time,A,Time,B\n" + ROWS, {"t": "Time (column 1)", "u": "B"}, [[1, 5], [2, 7]]),
    ("Time,A,Time,B\n" + ROWS, {"t": "column 3", "u": "column 4"}, SECOND),
    ("Time,A,Time,A\n" + ROWS, {"t": "Time (column 3)", "u": "A (column 4)"}, SECOND),
    ("t,A,,t,B\n1,3,,1.5,5\n2,4,,2.5,7\n", {"t": "t (column 3)", "u": "B"}, SECOND),
    ("a,,b,\nX,Y,X,Y\n" + ROWS, {"t": "b X", "u": "b Y", "x": False}, SECOND),
    ("x,1 h,x,4 h\n" + ROWS, {"t": 4, "x": "x (column 3)", "u": "4 h"}, [[4, 1.5, 5], [4, 2.5, 7]]),
    (BOOK, {"t": "t (column 3)", "u": "u (column 4)", "sheet": "B"}, SECOND),
    (
        "t,x,u\n1,1,3\n2,1,4\n1,2,5\n2,2,7\n",
        {"t": "t", "u": "u", "x": False},
        [[1, 3], [2, 4], [1, 5], [2, 7]],
    ),
    (
        "t,u\n1,3\n2,4\n3,5\n\n1,5\n2,7\n3,8\n",
        {"t": "t", "u": "u"},
        [[1, 3], [2, 4], [3, 5], [1, 5], [2, 7], [3, 8]],
    ),
]


@pytest.mark.parametrize(("content", "arguments", "rows"), CALLS, ids=range(len(CALLS)))
def test_a_call_reads_what_it_read(content, arguments, rows):
    content = content.encode() if isinstance(content, str) else content
    assert sd.read_data(content, **arguments).to_numpy().tolist() == rows
