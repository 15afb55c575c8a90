"""rdata's parser, taught to step over the types that it lacks. None of them holds ties.

The commonest is the weak reference that igraph leaves in a graph once V(g) or E(g) has been used.
The types and their layouts are those of ReadItem in R's serialize.c.
"""

import re
from typing import Any

from rdata.parser._parser import RObject, parse_r_object_info
from rdata.parser._xdr import ParserXDR

WEAK_REFERENCE, RAW = 23, 24
PERSISTENT, PACKAGE, NAMESPACE, BASE_NAMESPACE, UNBOUND, NULL = 247, 248, 249, 250, 252, 254
_NAMED_ENVIRONMENTS = (PERSISTENT, PACKAGE, NAMESPACE)
_SKIPPED = (WEAK_REFERENCE, RAW, BASE_NAMESPACE, UNBOUND, *_NAMED_ENVIRONMENTS)
_CELLS_OF_BYTECODE = (2, 6, 21, 239, 240, 243, 244)  # whose type has been read beforehand


def parse_leniently(data: bytes) -> Any:
    start = re.match(rb"(RDX[23]\n)?X\n", data)
    if start is None:
        raise ValueError("it is not in the binary form that save and saveRDS write by default")
    body = memoryview(data)[start.end() :]
    return _LenientParser(body, expand_altrep=False, altrep_constructor_dict={}).parse_all()


class _LenientParser(ParserXDR):
    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: int | None = None
    ) -> RObject:
        references = [] if reference_list is None else reference_list
        if info_int not in _CELLS_OF_BYTECODE:
            start = self.file.tell()
            flags = self.parse_int()
            if flags & 0xFF in _SKIPPED:
                return self._skip(flags, references)
            self.file.seek(start)
        return super().parse_R_object(references, bytecode_rep_list, info_int)

    def _skip(self, flags: int, references: list[RObject]) -> RObject:
        """Read past one value, for which NULL stands in."""
        kind, has_attributes = flags & 0xFF, flags & 1 << 9
        null = RObject(parse_r_object_info(NULL), None, None)
        if kind == RAW:
            self.parse_string(self.parse_int())
        if kind in _NAMED_ENVIRONMENTS:
            self.parse_int()  # always 0
            for _ in range(self.parse_int()):
                self.parse_R_object(references)
        if kind in (WEAK_REFERENCE, *_NAMED_ENVIRONMENTS):
            references.append(null)
        if has_attributes:
            self.parse_R_object(references)
        return null
