"""Reading a store lazily. No piece is read before it has matched its checksum."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..errors import StoreError
from ..tables.pieces import Piece
from ..tables.rows import CHUNK, Counts, Rows, View, join, total
from .manifest import Manifest, damage, piece_path
from .parquet import PieceFile, libraries

_ADVICE = "the command that made the store, run again, will"


class StoreSource:
    def __init__(self, folder: Path, manifest: Manifest, bound: int) -> None:
        """Open the part of a store below a bound, which must be finished."""
        libraries()
        self.folder, self._manifest, self._bound = folder.absolute(), manifest, bound
        wanted = {
            piece: receipt for piece, receipt in manifest.pieces.items() if piece.start < bound
        }
        self._receipts = {piece: receipt for piece, receipt in wanted.items() if receipt}
        if len(self._receipts) < len(wanted):
            raise StoreError(
                f"the store {folder} is unfinished, with {len(self._receipts)} of {len(wanted)} "
                f"pieces; {_ADVICE} finish it"
            )
        self._opened: dict[Piece, tuple[Any, PieceFile]] = {}
        for piece in self._receipts:
            self._require_intact(piece, read=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return StoreSource, (self.folder, self._manifest, self._bound)

    def _require_intact(self, piece: Piece, read: bool) -> None:
        if problem := damage(self.folder, piece, self._receipts[piece], read):
            raise StoreError(f"{problem}; {_ADVICE} recompute it")

    def _file(self, piece: Piece) -> PieceFile:
        """A file is verified again whenever it has been touched."""
        self._require_intact(piece, read=False)
        path = piece_path(self.folder, piece)
        status = path.stat()
        stamp = status.st_ino, status.st_mtime_ns, status.st_ctime_ns
        if piece not in self._opened or self._opened[piece][0] != stamp:
            self._require_intact(piece, read=True)
            self._opened[piece] = stamp, PieceFile(path, self._manifest.plan)
        return self._opened[piece][1]

    def rows(self, start: int, stop: int) -> Rows:
        plan, parts = self._manifest.plan, []
        for piece in self._receipts:
            route = plan.routes[piece.route]
            if piece.start >= stop or piece.stop <= start:
                continue
            if stop == start + 1 and start // route.divisor % route.prime not in piece.residues(
                route
            ):
                continue
            file = self._file(piece)
            if route.root_number > 0 and (part := file.read(start // CHUNK)):
                parts.append(part)
        return join(plan, start, stop, parts)

    def counts(self, start: int, stop: int) -> Counts | None:
        if (start, stop) != (self._manifest.start, self._manifest.bound):
            return None
        routes = self._manifest.plan.routes
        return total(
            Counts(r.rows, r.rows, r.rows - r.nonzero)
            if routes[piece.route].root_number > 0
            else Counts(r.rows, 0, 0)
            for piece, r in self._receipts.items()
        )


def open_view(folder: Path, manifest: Manifest, bound: int) -> View:
    return View(manifest.plan, StoreSource(folder, manifest, bound), manifest.start, bound)
