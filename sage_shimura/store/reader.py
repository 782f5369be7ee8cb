"""Reading a store lazily. No piece is read before it has matched its checksum."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import StoreError
from ..methods.pieces import Piece
from ..tables.listed import Listing
from ..tables.rows import CHUNK, Counts, Part, Rows, View, join, total
from .manifest import Manifest, Receipt, damage, piece_path
from .parquet import PieceFile, libraries, read_terms

_ADVICE = "the command that made the store, run again, will"


def _receipts(folder: Path, wanted: dict[Piece, Receipt | None]) -> dict[Piece, Receipt]:
    receipts = {piece: receipt for piece, receipt in wanted.items() if receipt}
    if len(receipts) < len(wanted):
        raise StoreError(
            f"the store {folder} is unfinished, with {len(receipts)} of {len(wanted)} pieces; "
            f"{_ADVICE} finish it"
        )
    return receipts


def _require_intact(folder: Path, piece: Piece, receipt: Receipt, read: bool) -> None:
    if problem := damage(folder, piece, receipt, read):
        raise StoreError(f"{problem}; {_ADVICE} recompute it")


class StoreSource:
    def __init__(self, folder: Path, manifest: Manifest, bound: int) -> None:
        """Open the part of a store below a bound, which must be finished."""
        libraries()
        self.folder, self._manifest, self._bound = folder.absolute(), manifest, bound
        wanted = {
            piece: receipt for piece, receipt in manifest.pieces.items() if piece.start < bound
        }
        self._receipts = _receipts(folder, wanted)
        self._opened: dict[Piece, tuple[Any, PieceFile]] = {}
        for piece in self._receipts:
            self._require_intact(piece, read=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return StoreSource, (self.folder, self._manifest, self._bound)

    def _require_intact(self, piece: Piece, read: bool) -> None:
        _require_intact(self.folder, piece, self._receipts[piece], read)

    def _file(self, piece: Piece) -> PieceFile:
        """A file is verified again whenever it has been touched."""
        self._require_intact(piece, read=False)
        path = piece_path(self.folder, piece)
        status = path.stat()
        stamp = status.st_ino, status.st_mtime_ns, status.st_ctime_ns
        if piece not in self._opened or self._opened[piece][0] != stamp:
            self._require_intact(piece, read=True)
            plan = self._manifest.plan
            self._opened[piece] = stamp, PieceFile(path, plan, plan.routes[piece.route].sign)
        return self._opened[piece][1]

    def _parts(self, start: int, stop: int) -> Iterator[Part]:
        plan = self._manifest.plan
        pieces = [piece for piece in self._receipts if piece.start < stop and start < piece.stop]
        if stop == start + 1:
            wanted = plan.indexing.discriminants(plan.indexing.indices(start, stop)).tolist()
            pieces = [p for p in pieces if any(plan.routes[p.route].holds(p, D) for D in wanted)]
        for piece in pieces:
            file = self._file(piece)
            if plan.routes[piece.route].root_number > 0 and (part := file.read(start // CHUNK)):
                yield part

    def rows(self, start: int, stop: int) -> Rows:
        plan = self._manifest.plan
        return Rows.concatenate(plan, list(join(plan, start, stop, self._parts(start, stop))))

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


def stored_terms(folder: Path, manifest: Manifest) -> Iterator[tuple[Piece, np.ndarray]]:
    for piece, receipt in _receipts(folder, manifest.pieces).items():
        _require_intact(folder, piece, receipt, read=True)
        yield piece, read_terms(piece_path(folder, piece), manifest.plan)


def open_store(folder: Path) -> View:
    """Return the table of a store, or the one before it if an extension was cut off."""
    manifest = Manifest.read(folder)
    if manifest.listed is not None:
        listing = Listing(manifest.plan, manifest.listed)
        return listing.view(listing.integers(stored_terms(folder, manifest)))
    earlier = manifest.finished_bound
    if manifest.complete or earlier is None or earlier == manifest.bound:
        return open_view(folder, manifest, manifest.bound)
    view = open_view(folder, manifest, earlier)
    warnings.warn(
        f"the extension of the store {folder} to the bound {manifest.bound:,} is unfinished, so "
        f"this is its table to the bound {earlier:,}; {_ADVICE} finish it",
        stacklevel=3,
    )
    return view
