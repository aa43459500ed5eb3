"""The state of a run at one step, to go back to."""

from cpython.object cimport Py_TYPE, PyObject
from libc.string cimport memcpy

import gc


def engine_objects(root):
    """All those that `root` holds, however deeply, so that no list of them can leave a device out."""
    found, waiting = {}, [root]
    while waiting:
        item = waiting.pop()
        if isinstance(item, (tuple, list)):
            waiting += item
        elif type(item).__module__.startswith("oleoduc._engine.") and id(item) not in found:
            if not type(item).__module__.endswith("._cython"):
                found[id(item)] = item
                waiting += gc.get_referents(item)
    return list(found.values())


cdef inline char* fields(object item):
    return <char*><PyObject*>item + sizeof(PyObject)


cdef inline Py_ssize_t size(object item):
    return Py_TYPE(item).tp_basicsize - sizeof(PyObject)


cdef class Snapshot:
    """It copies each object's C fields, so none may be given another object until it is restored or dropped.

    One that keeps lasting state in arrays has `save` and `restore` methods for them.
    """

    cdef list copies

    def __init__(self, objects):
        self.copies = [
            (item, fields(item)[: size(item)], item.save() if hasattr(item, "save") else None) for item in objects
        ]

    def restore(self):
        cdef bytes copy
        for item, copy, saved in self.copies:
            memcpy(fields(item), <char*>copy, len(copy))
            if saved is not None:
                item.restore(saved)
