"""Writers of MATLAB files. A dict is a struct, a list of dicts a struct array and a tuple a cell array."""

import h5py
import numpy as np
from scipy.io import savemat

VERSIONS = ("6", "7", "7.3")


def save(path, variables, version="7"):
    if version != "7.3":
        savemat(
            path, {name: _classic(value) for name, value in variables.items()}, do_compression=version == "7"
        )
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_group("#refs#")
        for name, value in variables.items():
            _hdf5(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def _classic(value):
    if isinstance(value, dict):
        return {name: _classic(field) for name, field in value.items()}
    if isinstance(value, list):
        records = np.empty((1, len(value)), [(name, object) for name in value[0]])
        for place, element in enumerate(value):
            for name, field in element.items():
                records[name][0, place] = _classic(field)
        return records
    if isinstance(value, tuple):
        cells = np.empty((len(value), 1), object)
        for place, cell in enumerate(value):
            cells[place, 0] = cell
        return cells
    return value


def _hdf5(parent, name, value):
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if isinstance(value, dict):
        node = parent.create_group(name)
        for field, content in value.items():
            _hdf5(node, field, content)
    elif isinstance(value, list):
        node = parent.create_group(name)
        for field in value[0]:
            _hdf5(node, field, tuple(element[field] for element in value))
    elif isinstance(value, tuple):
        store = parent.file["#refs#"]
        references = [[_hdf5(store, str(len(store)), cell).ref] for cell in value]
        node = parent.create_dataset(name, data=references, dtype=h5py.ref_dtype)
    elif isinstance(value, str):
        node = parent.create_dataset(name, data=np.array([[ord(letter)] for letter in value], np.uint16))
        node.attrs["MATLAB_class"] = np.bytes_("char")
    elif not np.size(value):
        node = parent.create_dataset(name, data=np.zeros(2, np.uint64))
        node.attrs["MATLAB_empty"] = 1
    else:
        array = np.atleast_2d(value).T
        if np.iscomplexobj(array):
            array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
        node = parent.create_dataset(name, data=array)
    return node
