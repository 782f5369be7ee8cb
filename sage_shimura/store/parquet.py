"""The Parquet file of a piece. Workers encode it, so they need pyarrow but no shared disk."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..arguments import optional_module
from ..kernel.native import StopFlag
from ..tables.pieces import Piece, PieceRows, compute_piece
from ..tables.plan import Plan, Route
from ..tables.rows import CHUNK, Part, between, chunk_ranges
from .manifest import Receipt


def libraries() -> tuple[Any, Any]:
    return optional_module("pyarrow", "scale"), optional_module("pyarrow.parquet", "scale")


@dataclass
class EncodedPiece(PieceRows):
    """Of the rows themselves it keeps only the last few, for the checks."""

    data: bytes
    receipt: Receipt


def encode_piece(
    plan: Plan,
    route: Route,
    piece: Piece,
    width: int,
    probes: Sequence[int],
    memory: int,
    flag: StopFlag,
) -> EncodedPiece:
    arrow, parquet = libraries()
    rows = compute_piece(route, piece, width, probes, memory, flag)

    def table(inside: slice) -> Any:
        magnitudes, integers = rows.magnitudes[inside], rows.integers[inside]
        columns = {
            "D": plan.sign * magnitudes,
            "root_number": np.full(len(magnitudes), route.root_number, np.int8),
            **dict(zip(plan.integer_names, integers.T.astype(np.int64, order="C"), strict=True)),
        }
        if plan.uses_symbols:
            values = plan.values(magnitudes, plan.classify(magnitudes), integers)
            columns |= dict(zip(plan.column_names("L"), values.T.copy(), strict=True))
        fields = [
            arrow.field(name, arrow.from_numpy_dtype(a.dtype), False) for name, a in columns.items()
        ]
        return arrow.table(columns, arrow.schema(fields))

    sink = arrow.BufferOutputStream()
    packed = dict.fromkeys(["D", "root_number", *plan.integer_names], "DELTA_BINARY_PACKED")
    options = {"use_dictionary": False, "compression": "none", "write_statistics": ["D"]}
    with parquet.ParquetWriter(
        sink, table(slice(0)).schema, column_encoding=packed, **options
    ) as writer:
        for ends in chunk_ranges(piece.start, piece.stop):
            if flag.value:
                raise CancelledError
            if len(group := table(between(rows.magnitudes, *ends))):
                writer.write_table(group, row_group_size=CHUNK)
    data = sink.getvalue().to_pybytes()
    nonzero = int(np.count_nonzero(rows.integers if width == 1 else rows.integers.any(axis=1)))
    receipt = Receipt(len(rows.magnitudes), nonzero, len(data), hashlib.sha256(data).hexdigest())
    return EncodedPiece(
        rows.magnitudes[-64:].copy(), rows.integers[-64:].copy(), rows.probes, data, receipt
    )


class PieceFile:
    """Reads the chunks of a file whose checksum has been verified."""

    def __init__(self, path: Path, plan: Plan) -> None:
        self._path, self._names = path, plan.integer_names
        self._metadata = metadata = libraries()[1].read_metadata(path)
        self._groups = {
            abs(metadata.row_group(index).column(0).statistics.min) // CHUNK: index
            for index in range(metadata.num_row_groups)
        }

    def read(self, chunk: int) -> Part | None:
        if chunk not in self._groups:
            return None
        with libraries()[1].ParquetFile(self._path, metadata=self._metadata) as file:
            group = file.read_row_group(self._groups[chunk], ["D", *self._names], use_threads=False)
        D, *integers = (column.to_numpy() for column in group.columns)
        return abs(D), np.stack(integers, axis=1)
