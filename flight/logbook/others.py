"""Files that labs keep and that are not read here. Each is known by its first bytes, and never loaded."""

_NAMED = "write its columns under a row of names, one of them time_s: "
_FROM_NUMPY = f"in Python, {_NAMED}numpy.savetxt('log.csv', table, delimiter=',', header='time_s,yaw_deg')"
_FROM_MATLAB = (
    f"{_NAMED}in MATLAB writetable(table(time_s, yaw_deg), 'log.csv'), "
    "in Python scipy.io.loadmat and numpy.savetxt"
)
_SAVE_AS_CSV = "save the table in it as CSV"
_UNPICKLE = f"loading one can run any code; if you trust it, {_SAVE_AS_CSV}"
_ZIP = b"PK\x03\x04"

# What a file begins with, what else its start must hold, what it is, and the way to a log.
_KINDS = (
    (b"MATLAB ", b"MAT-file", "a MAT-file", _FROM_MATLAB),
    (b"# Created by Octave", b"", "an Octave MAT-file", _FROM_MATLAB),
    (b"\x93NUMPY", b"", "a NumPy array (.npy)", _FROM_NUMPY),
    (_ZIP, b".npy", "a NumPy archive (.npz)", _FROM_NUMPY),
    (_ZIP, b"xl/", "an Excel workbook", _SAVE_AS_CSV),
    (_ZIP, b"[Content_Types].xml", "an Excel workbook or another Office file", _SAVE_AS_CSV),
    (_ZIP, b"opendocument.spreadsheet", "an OpenDocument spreadsheet", _SAVE_AS_CSV),
    (_ZIP, b"", "a ZIP archive", "unpack it first"),
    (b"\x89HDF\r\n", b"", "an HDF5 file", _SAVE_AS_CSV),
    (b"PAR1", b"", "a Parquet file", _SAVE_AS_CSV),
    ((b"\x80\2", b"\x80\3", b"\x80\4", b"\x80\5"), b"", "a Python pickle", _UNPICKLE),
)


def other_kind(start: bytes) -> str | None:
    """What to say of a file that begins with `start`, if it is of such a kind."""
    for mark, within, kind, way in _KINDS:
        if start.startswith(mark) and within in start[:4096]:
            return f"is {kind}, which is not read; {way}"
    return None
